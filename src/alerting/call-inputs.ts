import type { Work } from '../base/work.js';
import { formatPath } from '../paths/path.js';
import { addActivity, noActivity } from '../query/activity.js';
import type { Activity } from '../query/descriptions.js';
import type { Curve } from '../query/expressions/curve.js';
import type { Expression } from '../query/expressions/expression.js';
import type { Querier } from '../query/querier.js';
import type { Path } from '../query/selectors.js';

/** How the series and roll-ups that a rule's functions read are reporting. */
export class CallInputs {
  readonly all = noActivity();
  private readonly byPath = new Map<string, Activity>();
  /** Those that have a name anywhere in their path, together. */
  private readonly bySegment = new Map<string, { activity: Activity; count: number }>();

  private constructor(private readonly maxSources: number) {}

  static *find(
    querier: Querier,
    expression: Expression,
    nowSec: number,
    maxSources: number,
  ): Work<CallInputs> {
    const found = new CallInputs(maxSources);
    for (const { text: pattern, matchers } of expression.sources) {
      const nodes = yield* querier.findNodes(matchers ? { matchers } : { pattern });
      const paths = nodes.filter(({ kind }) => kind !== 'level').map(({ segments }) => segments);
      const activities = yield* querier.describeActivity(paths, nowSec, maxSources);
      for (const [index, path] of paths.entries()) {
        found.add(path, activities[index]!);
        yield;
      }
    }
    return found;
  }

  get isEmpty(): boolean {
    return this.byPath.size === 0;
  }

  /**
   * A function of one series keeps that series' path. A combination does not say what went into
   * it, so it gets the series that share its host or its group's name, or else all.
   */
  of({ path, nodes, tags }: Curve): Activity {
    const own = this.byPath.get(path);
    if (own) return own;
    let narrowest = { activity: this.all, count: this.byPath.size };
    for (const name of [tags.host ?? '', ...nodes]) {
      const group = this.bySegment.get(name);
      if (group && group.count < narrowest.count) narrowest = group;
    }
    return narrowest.activity;
  }

  private add(segments: Path, activity: Activity): void {
    const path = formatPath(segments);
    if (this.byPath.has(path)) return;
    this.byPath.set(path, activity);
    addActivity(this.all, activity, this.maxSources);
    for (const segment of new Set(segments)) {
      const group = this.bySegment.get(segment) ?? { activity: noActivity(), count: 0 };
      addActivity(group.activity, activity, this.maxSources);
      group.count++;
      this.bySegment.set(segment, group);
    }
  }
}
