// From a selection to its series: each a stored one, or a roll-up of several.
import type { Span } from '../base/columns.js';
import { quote, RingtreeError } from '../base/errors.js';
import type { Period } from '../base/time.js';
import type { Work } from '../base/work.js';
import { sortNatural } from '../paths/natural-order.js';
import { formatPath } from '../paths/path.js';
import type { SeriesInfo } from '../query/descriptions.js';
import type { Rollup, Selection } from '../query/selectors.js';
import type { Aggregation } from '../store/scheme.js';
import type { Series } from '../store/series.js';
import type { Store } from '../store/store.js';
import type { Level } from '../store/tree/level.js';
import type { Match } from '../store/tree/match.js';
import { selectLevels } from '../store/tree/select.js';
import { levelOf, matchSelector, segmentsOf } from './match.js';
import { ownStep } from './own-step.js';
import { RawSource } from './raw/raw-source.js';
import { LocalPart } from './roll-up/local-part.js';
import { RollUp } from './roll-up/roll-up.js';
import { SeriesSource } from './series-source.js';
import type { Source } from './source.js';
import { findSourceSeries } from './source-series.js';
import type { TagQuerier } from './tag-search/querier.js';
import type { SeriesFilter } from './tag-search/series-filter.js';
import { tagsOf } from './tags.js';

/** What is behind a `SeriesInfo`. */
export interface OpenSeries {
  readonly source: Source;
  readonly sourceSeries: readonly Series[];
}

/** Opens the series of one selection, and hands them over in natural order. */
export class SeriesOpener {
  private filter: SeriesFilter | undefined = undefined;

  constructor(
    private readonly store: Store,
    private readonly selection: Selection,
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
  private *open(levels: readonly Level[], metric: string): Work {
    const { period, rollup, splits } = this.selection;
    const sourceSeries: Series[] = [];
    for (const level of levels) {
      for (const series of yield* findSourceSeries(level, metric, this.filter)) {
        sourceSeries.push(series);
      }
      if (levels.length > 1) yield;
    }
    const [level] = levels;
    const [first] = sourceSeries;
    if (level === undefined || first === undefined) return;
    if (sourceSeries.length === 1) {
      yield* this.describe(level, metric, yield* sourceOf(first, period), sourceSeries);
      return;
    }
    const aggregation = aggregationOf(sourceSeries, rollup);
    if (aggregation) {
      const parts = [new LocalPart(sourceSeries, period)];
      const source = yield* RollUp.of(parts, aggregation, this.store.clock);
      yield* this.describe(level, metric, source, sourceSeries);
    } else if (splits) {
      yield* this.openEach(sourceSeries);
    } else {
      throw cannotCombine(level, sourceSeries);
    }
  }

  private *openEach(sourceSeries: readonly Series[]): Work {
    const byPath = new Map<string, Series>();
    for (const series of sourceSeries) {
      byPath.set(series.level.pathTo(series.metric), series);
      yield;
    }
    for (const path of yield* sortNatural([...byPath.keys()])) {
      const series = byPath.get(path)!;
      const source = yield* sourceOf(series, this.selection.period);
      yield* this.describe(series.level, series.metric, source, [series]);
    }
  }

  private *describe(
    level: Level,
    metric: string,
    source: Source,
    sourceSeries: readonly Series[],
  ): Work {
    const { period, withHistory } = this.selection;
    const segments = segmentsOf(level, metric);
    const info: SeriesInfo = {
      segments,
      path: formatPath(segments),
      tags: tagsOf(level, metric),
      unit: source.unit,
      isFloat: source.isFloat,
      isRaw: source.isRaw,
      isIrregular: source.isIrregular,
      seriesCount: source.seriesCount,
      stepSec: source.stepSec(),
      ticks: {
        start: sourceSeries[0]!.tickOfPhaseAt(period.start),
        end: sourceSeries[0]!.tickOfPhaseAt(period.end),
      },
      spans: (yield* source.spans(period.start)).map(toPlainSpan),
      history: withHistory ? (yield* source.spans(-Infinity)).map(toPlainSpan) : [],
    };
    this.take(info, { source, sourceSeries });
  }
}

function* sourceOf(series: Series, period: Period): Work<Source> {
  if (!series.scheme.isRaw) return new SeriesSource(series, period);
  return new RawSource(series, (yield* ownStep(series, period)).cadence!);
}

function toPlainSpan({ stepSec, startSec, endSec }: Span): Span {
  return { stepSec, startSec, endSec };
}

/** How the series combine, or null if they do not. */
function aggregationOf(sourceSeries: readonly Series[], rollup: Rollup | undefined): Aggregation {
  if (rollup === 'sum' || rollup === 'avg') return rollup;
  const { aggregation } = sourceSeries[0]!;
  const isShared = sourceSeries.every((series) => series.aggregation === aggregation);
  return (isShared ? aggregation : null) ?? (rollup === 'auto' ? 'avg' : null);
}

function cannotCombine(level: Level, sourceSeries: readonly Series[]): RingtreeError {
  const { metric } = sourceSeries[0]!;
  const agree = sourceSeries.every((series) => series.aggregation === null);
  return new RingtreeError(
    'ERR_NO_AGGREGATION',
    `${quote(level.pathTo(metric))} would combine ${sourceSeries.length} series, but ` +
      (agree ? 'their aggregation is null' : 'their aggregations differ') +
      `; set "aggregation" to "sum" or "avg" for ${quote(metric)} (in a panel's payload, ` +
      '"rollup", or in a target, rollUp), or read the series one by one',
  );
}
