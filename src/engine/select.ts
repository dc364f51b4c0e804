// From a selection to its series: each a stored one, or a roll-up of several.
import type { Span } from '../base/columns.js';
import type { Period } from '../base/time.js';
import type { Work } from '../base/work.js';
import { sortNatural } from '../paths/natural-order.js';
import { formatPath } from '../paths/path.js';
import type { SeriesInfo } from '../query/descriptions.js';
import type { Selection } from '../query/selectors.js';
import { MIN_CHILDREN } from '../store/roll-ups/roll-up-cache.js';
import type { Aggregation } from '../store/scheme.js';
import type { Series } from '../store/series.js';
import type { Level } from '../store/tree/level.js';
import type { Match } from '../store/tree/match.js';
import { selectLevels } from '../store/tree/select.js';
import { levelOf, matchSelector, segmentsOf } from './match.js';
import { ownStep } from './own-step.js';
import { RawSource } from './raw/raw-source.js';
import { aggregationsOf, agreeOnAggregation, cannotCombine } from './roll-up/aggregation.js';
import { LocalPart } from './roll-up/local-part.js';
import { RollUp } from './roll-up/roll-up.js';
import { SeriesSource } from './series-source.js';
import type { Source } from './source.js';
import { findSourceSeries, firstByPath } from './source-series.js';
import type { TagQuerier } from './tag-search/querier.js';
import type { SeriesFilter } from './tag-search/series-filter.js';
import { tagsOf } from './tags.js';
import type { Tree } from './tree.js';

/** What is behind a `SeriesInfo`. */
export interface OpenSeries {
  readonly source: Source;
  readonly sourceSeries: readonly Series[];
  /** A roll-up has one. */
  readonly aggregation?: NonNullable<Aggregation>;
}

/** The stored series behind a metric at some levels. There is at least one. */
export interface Sources {
  readonly all: readonly Series[];
  /** The first by path, at the first level that has any. */
  readonly first: Series;
  readonly firstLevel: Level;
}

/** Opens the series of one selection, and hands them over in natural order. */
export class SeriesOpener {
  protected filter: SeriesFilter | undefined = undefined;

  constructor(
    protected readonly store: Tree,
    protected readonly selection: Selection,
    private readonly tags: TagQuerier,
    private readonly take: (info: SeriesInfo, series: OpenSeries) => void,
  ) {}

  *openAll(): Work {
    const { store, tags } = this;
    const { selector, matchers = [] } = this.selection;
    if ('matchers' in selector) {
      const all = [...selector.matchers, ...matchers];
      yield* this.openMatches(yield* tags.findSeries({ ...selector, matchers: all }));
      return;
    }
    if (matchers.length > 0) this.filter = yield* tags.compile(matchers);
    if ('pattern' in selector) {
      yield* this.openMatches(yield* matchSelector(store, selector));
    } else if ('path' in selector) {
      const level = levelOf(store, selector.path);
      if (level) yield* this.open([level], selector.path.at(-1)!);
    } else {
      yield* this.open(yield* selectLevels(store.root, selector.levels), selector.metric);
    }
  }

  private *openMatches(matches: readonly Match[]): Work {
    for (const { level, name, kind } of matches) {
      if (kind !== 'level') yield* this.open([level], name);
      yield;
    }
  }

  /** The metric over all of the levels together. It is named after the first of them. */
  protected *open(levels: readonly Level[], metric: string): Work {
    const { period, rollup, splits } = this.selection;
    const sources = yield* findSources(this.store, levels, metric, this.filter);
    if (sources === undefined) return;
    const { all, first } = sources;
    const level = levels[0]!;
    if (all.length === 1) {
      yield* this.openOne(first, level);
      return;
    }
    const aggregations = aggregationsOf(all);
    const aggregation = agreeOnAggregation(aggregations, rollup);
    if (aggregation) {
      const { rollUps, clock } = this.store;
      const source = yield* RollUp.of([new LocalPart(all, period, rollUps)], aggregation, clock);
      yield* this.describe(level, first, { source, sourceSeries: all, aggregation });
    } else if (splits) {
      yield* this.openEach(all);
    } else {
      throw cannotCombine(segmentsOf(level, metric), all.length, aggregations);
    }
  }

  protected *openEach(sourceSeries: readonly Series[]): Work {
    const byPath = new Map<string, Series>();
    for (const series of sourceSeries) {
      byPath.set(series.level.pathTo(series.metric), series);
      yield;
    }
    for (const path of yield* sortNatural([...byPath.keys()])) {
      const series = byPath.get(path)!;
      yield* this.openOne(series, series.level);
    }
  }

  /** `level` gives it its name. */
  protected *openOne(series: Series, level: Level): Work {
    const source = yield* sourceOf(series, this.selection.period);
    yield* this.describe(level, series, { source, sourceSeries: [series] });
  }

  private *describe(level: Level, first: Series, open: OpenSeries): Work {
    const { selection } = this;
    const { metric } = first;
    const identity = {
      segments: segmentsOf(level, metric),
      tags: tagsOf(level, metric),
      ticks: ticksOf(first, selection.period),
    };
    this.take(yield* describeSource(open.source, identity, selection), open);
  }
}

export function* findSources(
  { rollUps }: Tree,
  levels: readonly Level[],
  metric: string,
  filter: SeriesFilter | undefined,
): Work<Sources | undefined> {
  const level = levels.length === 1 && !filter ? levels[0] : undefined;
  if (level === undefined || level.countOf(metric) < MIN_CHILDREN)
    return yield* searchSources(levels, metric, filter);
  const kept = rollUps.childrenAt(level, metric);
  if (kept) return { all: kept.children, first: kept.first, firstLevel: level };
  const { changeCount } = level;
  const found = yield* searchSources(levels, metric, filter);
  if (found && changeCount === level.changeCount)
    rollUps.keepChildren(level, metric, { children: found.all, first: found.first, changeCount });
  return found;
}

function* searchSources(
  levels: readonly Level[],
  metric: string,
  filter: SeriesFilter | undefined,
): Work<Sources | undefined> {
  const all: Series[] = [];
  let [first, firstLevel]: [Series?, Level?] = [];
  for (const level of levels) {
    const found = yield* findSourceSeries(level, metric, filter);
    if (first === undefined) [first, firstLevel] = [yield* firstByPath(found), level];
    for (const series of found) all.push(series);
    if (levels.length > 1) yield;
  }
  return first && { all, first, firstLevel: firstLevel! };
}

export function* describeSource(
  source: Source,
  { segments, tags, ticks }: Pick<SeriesInfo, 'segments' | 'tags' | 'ticks'>,
  { period, withHistory }: Selection,
): Work<SeriesInfo> {
  const history = withHistory ? yield* source.spans(-Infinity) : [];
  // With nothing but finest layers, it does not matter where a read starts.
  const isAllExact = history.length > 0 && history.every(({ isExact }) => isExact);
  const spans = isAllExact ? history : yield* source.spans(period.start);
  return {
    segments,
    path: formatPath(segments),
    tags,
    unit: source.unit,
    isFloat: source.isFloat,
    isRaw: source.isRaw,
    isIrregular: source.isIrregular,
    seriesCount: source.seriesCount,
    stepSec: source.stepSec(),
    ticks,
    spans: spans.map(toPlainSpan),
    history: history.map(toPlainSpan),
  };
}

export function ticksOf(series: Series, { start, end }: Period): Period {
  return { start: series.tickOfPhaseAt(start), end: series.tickOfPhaseAt(end) };
}

export function* sourceOf(series: Series, period: Period): Work<Source> {
  if (!series.scheme.isRaw) return new SeriesSource(series, period);
  return new RawSource(series, (yield* ownStep(series, period)).cadence!);
}

function toPlainSpan({ stepSec, startSec, endSec }: Span): Span {
  return { stepSec, startSec, endSec };
}
