// Finding the series that pass a filter, with as few levels looked at as the index allows.
import { holdObjects } from '../../base/memory-meter.js';
import type { MemoryWork } from '../../base/work.js';
import { NODE_TYPE, type Condition } from '../../query/tag-filters.js';
import type { Level } from '../../store/tree/level.js';
import { addCount } from '../../store/tree/tag-index.js';
import { isExportedKey } from '../tags.js';
import { hintFor } from './names.js';
import type { SeriesFilter } from './series-filter.js';

const STEPS_BETWEEN_PAUSES = 128;
/** What one member of a list or a set takes on the heap. */
const MEMBER_BYTES = 32;

type Group = Level['tagGroup'];

/** Parts of the tree: the levels of some groups, or some levels, each with what is beneath it. */
export type Region =
  | {
      readonly groups: Iterable<Group>;
      /** A level beneath that has this tag again belongs to another region. */
      readonly key: string;
    }
  | { readonly levels: Iterable<Level> };

export interface Visitor {
  /** Whether nothing at or beneath a level is of interest. */
  readonly skips?: (level: Level) => boolean;
  /** Is given the series that pass, and says where to go on. */
  readonly take: (level: Level, metric: string) => 'next series' | 'next level' | 'stop';
}

const STOP_AT_FIRST: Visitor = { take: () => 'stop' };

export class TagSearch {
  /** All series that pass are in here. */
  region: Region;
  /** How many series the region has at most. */
  regionSize = Infinity;
  /** The metrics that can pass, unless all can. */
  metrics: ReadonlySet<string> | undefined = undefined;
  private readonly within: ReadonlySet<Level> | undefined;
  private stepCount = 0;

  private constructor(
    readonly root: Level,
    private readonly filter: SeriesFilter,
    within: readonly Level[],
  ) {
    this.within = within.includes(root) ? undefined : new Set(within);
    this.region = { levels: within };
  }

  /** A search at and beneath the levels `within`, which starts from the narrowest condition. */
  static *of(root: Level, filter: SeriesFilter, within = [root]): MemoryWork<TagSearch> {
    const search = new TagSearch(root, filter, within);
    const metricTests = filter.onMetric.map(({ test }) => test);
    for (const condition of filter.onName) {
      const hint = yield* hintFor(condition, root);
      if (hint) metricTests.push(hint.mayHave);
      if (hint && !search.within) search.region = { levels: [hint.level] };
    }
    if (metricTests.length > 0) yield* search.chooseMetrics(metricTests);
    for (const condition of filter.onLevels) yield* search.narrowTo(condition);
    return search;
  }

  get passesAll(): boolean {
    const { onLevels, onMetric, onName } = this.filter;
    return !this.within && onLevels.length + onMetric.length + onName.length === 0;
  }

  /**
   * Some metrics of which no series can pass, because the groups that a condition rules out hold all
   * of them. That is how `type=node` gets rid of the cores' metrics without a look at any core.
   */
  *findExcludedMetrics(): MemoryWork<Set<string>> {
    const { root, filter } = this;
    const { index } = root.tagGroup;
    const excluded = new Set<string>();
    for (const { key } of filter.onLevels) {
      const counts = new Map<string, number>();
      for (const group of index.isNested(key) ? [] : index.groupsWith(key)) {
        if (this.isPauseDue()) yield;
        for (const [metric, count] of group.metrics && filter.rulesOut(group)
          ? group.metrics
          : []) {
          if (this.isPauseDue()) yield;
          addCount(counts, metric, count);
          if (counts.get(metric) === root.countOf(metric)) excluded.add(metric);
        }
      }
    }
    return excluded;
  }

  /** Counts a step of work, and says whether it is time for a pause. */
  isPauseDue(): boolean {
    return ++this.stepCount % STEPS_BETWEEN_PAUSES === 0;
  }

  /** Whether any series in the region passes. */
  hasAny(region: Region, metrics = this.metrics): MemoryWork<boolean> {
    return this.scan(region, STOP_AT_FIRST, metrics);
  }

  /** Visits the series in the region that pass, in no set order. Returns whether it was stopped. */
  *scan(region: Region, visitor: Visitor, metrics = this.metrics): MemoryWork<boolean> {
    if ('levels' in region) return yield* this.walk(region.levels, undefined, visitor, metrics);
    for (const group of region.groups) {
      if (this.isPauseDue()) yield;
      if (this.filter.rulesOut(group) || !hasAnyOf(group.metrics, metrics)) continue;
      if (yield* this.walk(group.levels, region.key, visitor, metrics)) return true;
    }
    return false;
  }

  /** False if nothing at or beneath the level can pass, going by its own tags and its metrics. */
  mayPassIn(level: Level): boolean {
    const { metrics } = this;
    if (this.filter.rulesOut(level.tagGroup) || this.filter.scope?.excludes(level)) return false;
    return hasAnyOf(level.series, metrics) || hasAnyOf(level.metricsBeneath, metrics);
  }

  passes(level: Level, metric: string): boolean {
    return this.filter.passes(level, metric) && this.isWithin(level);
  }

  private *walk(
    tops: Iterable<Level>,
    endKey: string | undefined,
    { skips, take }: Visitor,
    metrics: ReadonlySet<string> | undefined,
  ): MemoryWork<boolean> {
    const { filter } = this;
    const open = [tops[Symbol.iterator]() as Iterator<Level, undefined>];
    while (open.length > 0) {
      const level = open[open.length - 1]!.next().value;
      if (level === undefined) {
        open.pop();
        continue;
      }
      if (this.isPauseDue()) yield;
      const isTop = open.length === 1;
      if (isTop ? this.isRuledOut(level) : filter.rulesOut(level.tagGroup)) continue;
      if (!isTop && endKey !== undefined && Object.hasOwn(level.ownTags, endKey)) continue;
      if (!hasAnyOf(level.tagGroup.metrics, metrics) || skips?.(level)) continue;
      if (filter.scope?.excludes(level)) continue;

      const { series, children } = level;
      if (series.size > 0 && filter.passesLevel(level) && this.isWithin(level)) {
        for (const metric of (metrics && metrics.size < series.size ? metrics : series).keys()) {
          if (this.isPauseDue()) yield;
          if (metrics && !(metrics.has(metric) && series.has(metric))) continue;
          const next = filter.passesName(level, metric) ? take(level, metric) : 'next series';
          if (next === 'stop') return true;
          if (next === 'next level') break;
        }
      }
      if (children.size > 0 && hasAnyOf(level.metricsBeneath, metrics))
        open.push(children.values());
    }
    return false;
  }

  private isRuledOut(level: Level): boolean {
    for (let above: Level | undefined = level; above; above = above.parent) {
      if (this.filter.rulesOut(above.tagGroup)) return true;
    }
    return false;
  }

  private isWithin(level: Level | undefined): boolean {
    const { within } = this;
    return !within || (level !== undefined && (within.has(level) || this.isWithin(level.parent)));
  }

  private *chooseMetrics(tests: readonly Condition['test'][]): MemoryWork {
    const { root } = this;
    const listed = this.filter.onMetric.find(isList)?.values;
    const metrics = new Set<string>();
    for (const metric of listed ?? metricsOf(root)) {
      if (this.isPauseDue()) yield;
      if (!root.reaches(metric) || !tests.every((test) => test(metric))) continue;
      metrics.add(metric);
      holdObjects(MEMBER_BYTES);
    }
    this.metrics = metrics;
  }

  /** Takes the levels that pass a condition as the region, if they have fewer series. */
  private *narrowTo(condition: Condition): MemoryWork {
    const { key, test } = condition;
    // The index cannot list the series that pass without a level that has the tag.
    if (test('') || isExportedKey(key) || (key === 'type' && test(NODE_TYPE))) return;
    const { index } = this.root.tagGroup;
    const groups: Group[] = [];
    let size = 0;
    for (const value of isList(condition) ? condition.values! : index.valuesOf(key)) {
      if (this.isPauseDue()) yield;
      for (const group of test(value) ? index.groupsOf(key, value) : []) {
        if (this.isPauseDue()) yield;
        groups.push(group);
        holdObjects(MEMBER_BYTES);
        size += group.seriesCount;
        if (size >= this.regionSize) return;
      }
    }
    [this.region, this.regionSize] = [{ groups, key }, size];
  }
}

/** The metrics at and beneath a level. One may come twice. */
export function* metricsOf({ series, metricsBeneath }: Level): Generator<string, void, undefined> {
  yield* series.keys();
  yield* metricsBeneath.keys();
}

function isList({ values, isNegated }: Condition): boolean {
  return values !== undefined && !isNegated;
}

/** False only if it is sure that `held` has none of the metrics. Either may be unknown. */
function hasAnyOf(
  held: ReadonlyMap<string, unknown> | undefined,
  metrics: ReadonlySet<string> | undefined,
): boolean {
  if (held === undefined || metrics === undefined) return true;
  const [fewer, more] = metrics.size < held.size ? [metrics, held] : [held, metrics];
  if (fewer.size > STEPS_BETWEEN_PAUSES) return true;
  for (const metric of fewer.keys()) if (more.has(metric)) return true;
  return false;
}
