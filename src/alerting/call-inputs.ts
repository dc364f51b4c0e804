import type { Work } from '../base/work.js';
import { matchTarget } from '../engine/match.js';
import { presentStep, type PresentStep } from '../engine/own-step.js';
import { parsePath } from '../paths/path.js';
import type { Curve } from '../query/expressions/curve.js';
import type { Expression } from '../query/expressions/expression.js';
import type { Store } from '../store/store.js';
import { Inputs } from './inputs.js';

/** The series and roll-ups that a rule's functions read. */
export class CallInputs {
  readonly all = new Inputs();
  readonly slowestStep: PresentStep = { stepSec: 1, isKnown: false, cellSec: 1, lagSec: 0 };
  private readonly byPath = new Map<string, Inputs>();
  /** Those that have a name anywhere in their path, together. */
  private readonly bySegment = new Map<string, { inputs: Inputs; count: number }>();

  static *find(
    store: Store,
    expression: Expression,
    nowSec: number,
    listsSources: boolean,
  ): Work<CallInputs> {
    const found = new CallInputs();
    for (const path of expression.paths) {
      for (const match of yield* matchTarget(store, path)) {
        const { level, name, kind } = match;
        if (kind === 'level') continue;
        yield* presentStep(level, name, nowSec, found.slowestStep);
        found.add(level.pathTo(name), yield* Inputs.of(match, listsSources));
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
  of({ path, nodes, tags }: Curve): Inputs {
    const own = this.byPath.get(path);
    if (own) return own;
    let narrowest = { inputs: this.all, count: this.byPath.size };
    for (const name of [tags.host ?? '', ...nodes]) {
      const group = this.bySegment.get(name);
      if (group && group.count < narrowest.count) narrowest = group;
    }
    return narrowest.inputs;
  }

  private add(path: string, inputs: Inputs): void {
    if (this.byPath.has(path)) return;
    this.byPath.set(path, inputs);
    this.all.add(inputs);
    for (const segment of new Set(parsePath(path))) {
      const group = this.bySegment.get(segment) ?? { inputs: new Inputs(), count: 0 };
      group.inputs.add(inputs);
      group.count++;
      this.bySegment.set(segment, group);
    }
  }
}
