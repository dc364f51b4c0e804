import { RingtreeError } from '../base/errors.js';
import type { LimitKey, Limits } from '../base/limits.js';
import { TimeZone } from '../base/time-zone.js';
import type { Clock, Period } from '../base/time.js';
import { ready, type Work } from '../base/work.js';
import type { AggregateFunction } from '../query/consolidation.js';
import type { RiseOptions } from '../query/counters.js';
import type {
  Activity,
  DataStatus,
  LevelListing,
  MetricInfo,
  NodeKind,
  Sample,
  SampleRun,
  SeriesInfo,
  Statistics,
  StoredSeries,
  TreeNode,
} from '../query/descriptions.js';
import type { Grid } from '../query/grid.js';
import type {
  EventQuerier,
  LevelChoices,
  ListOptions,
  Querier,
  SampleScanner,
  SelectOptions,
  SelectResult,
} from '../query/querier.js';
import type { CompileRegex } from '../query/regex.js';
import type {
  LevelChoice,
  Path,
  PatternSelector,
  Selection,
  TagMatcher,
  TagSelector,
} from '../query/selectors.js';
import type { Store } from '../store/store.js';
import { describeActivity, findLateMetrics } from './activity.js';
import { heldPeriod } from './held-period.js';
import { chooseLevels, listChoices } from './level-choices.js';
import { kindOf, levelOf, matchLevels, matchSelector } from './match.js';
import { listByPrefix, listLevel, searchWords, toNodes } from './nodes.js';
import { readRows, readStatistics } from './read.js';
import { scanSamples } from './scan.js';
import { SeriesOpener, type OpenSeries } from './select.js';
import { findSourceSeries } from './source-series.js';
import { TagQuerier } from './tag-search/querier.js';
import { listMetrics } from './tags.js';

/** Answers from the store in this process. It never waits, so the library can run it straight through. */
export class StoreQuerier implements Querier, SampleScanner {
  readonly limits: Limits;
  readonly clock: Clock;
  /** What is behind each description, for as long as its request keeps that. */
  private readonly opened = new WeakMap<SeriesInfo, OpenSeries>();
  private readonly tags: TagQuerier;

  constructor(
    private readonly store: Store,
    compileRegex?: CompileRegex,
    readonly timeZone = TimeZone.UTC,
    readonly events?: EventQuerier,
  ) {
    this.limits = store.limits;
    this.clock = store.clock;
    this.tags = new TagQuerier(store, { limits: store.limits, compileRegex });
  }

  status(): DataStatus {
    const { memory, catalog, downtimes, skippedMs } = this.store;
    const declaredMetrics = [...catalog.declarations.keys()];
    return { usedBytes: memory.usedBytes, declaredMetrics, downtimes, skippedMs };
  }

  countLimitHit(limit: LimitKey): void {
    this.store.counters.refused.add(limit);
  }

  *findNodes(selector: PatternSelector | TagSelector): Work<TreeNode[]> {
    if ('matchers' in selector) return yield* toNodes(yield* this.tags.findSeries(selector));
    return yield* toNodes(yield* matchSelector(this.store, selector));
  }

  *lookUp(paths: readonly Path[]): Work<('series' | 'roll-up' | undefined)[]> {
    const kinds: ('series' | 'roll-up' | undefined)[] = [];
    for (const path of paths) {
      kinds.push(kindOf(this.store, path));
      yield;
    }
    return kinds;
  }

  *listLevel(path: Path, kind: NodeKind, limit = Infinity): Work<LevelListing | undefined> {
    const level = this.store.root.descend(path);
    return level && (yield* listLevel(level, kind, limit));
  }

  listByPrefix(prefix: string, limit: number): Work<string[]> {
    return listByPrefix(this.store, prefix, limit);
  }

  searchWords(text: string, limit: number): Work<TreeNode[]> {
    return searchWords(this.store.root, text, limit);
  }

  *listChoices(chosen: readonly LevelChoice[], metric?: string): Work<LevelChoices> {
    return yield* listChoices(yield* chooseLevels(this.store, chosen), metric);
  }

  *listMetrics(within: Path | PatternSelector, limit?: number): Work<string[]> {
    return yield* listMetrics(yield* matchLevels(this.store, within), limit);
  }

  listTagKeys(matchers: readonly TagMatcher[] = []): Work<string[]> {
    return this.tags.listKeys(matchers);
  }

  listTagValues(
    key: string,
    within: Path | PatternSelector,
    matchers?: readonly TagMatcher[],
    options: ListOptions = {},
  ): Work<string[]> {
    return this.tags.listValues(key, within, matchers, options);
  }

  countSeries(key: string, values: readonly string[]): Work<number[]> {
    return this.tags.countEach(key, values);
  }

  countAllSeries(): Work<number> {
    return ready(this.store.seriesCount);
  }

  areStored(metrics: readonly string[]): Work<boolean[]> {
    return ready(metrics.map((metric) => this.store.root.reaches(metric)));
  }

  describeMetric(name: string): MetricInfo {
    const declaration = this.store.catalog.declarations.get(name);
    return { isDeclared: declaration !== undefined, declaredStepSec: declaration?.scheme?.stepSec };
  }

  *select(selections: readonly Selection[], options: SelectOptions = {}): Work<SelectResult[]> {
    const { admit, enoughSeries = Infinity } = options;
    const results: SelectResult[] = [];
    let seriesCount = 0;
    for (const selection of selections) {
      const series: SeriesInfo[] = [];
      const opener = new SeriesOpener(this.store, selection, this.tags, (info, open) => {
        admit?.(info);
        this.opened.set(info, open);
        series.push(info);
        seriesCount += info.seriesCount;
      });
      try {
        yield* opener.openAll();
        results.push({ series });
      } catch (error) {
        if (!(error instanceof RingtreeError && error.code === 'ERR_NO_AGGREGATION')) throw error;
        results.push({ series: [], error });
      }
      if (seriesCount >= enoughSeries) break;
      yield;
    }
    return results;
  }

  readRows(series: SeriesInfo, grid: Grid, func: AggregateFunction): Work<Float64Array> {
    return readRows(this.opened.get(series)!.source, grid, func);
  }

  readRises(series: SeriesInfo, grid: Grid, options: RiseOptions): Work<Float64Array> {
    return this.opened.get(series)!.source.readRises!(grid, options);
  }

  readLastBefore(series: SeriesInfo, timeSec: number): Work<Sample | undefined> {
    return this.opened.get(series)!.source.readLastBefore!(timeSec);
  }

  readStatistics(series: SeriesInfo, period: Period): Work<Statistics> {
    return readStatistics(this.opened.get(series)!.source, period, this.limits);
  }

  readHeldPeriod(series: SeriesInfo): Work<Period | undefined> {
    return heldPeriod(this.opened.get(series)!.sourceSeries);
  }

  *describeActivity(paths: readonly Path[], atSec: number, maxSources = 0): Work<Activity[]> {
    const activities: Activity[] = [];
    for (const path of paths) {
      const level = levelOf(this.store, path);
      const sourceSeries = level ? yield* findSourceSeries(level, path.at(-1)!) : [];
      activities.push(yield* describeActivity(sourceSeries, atSec, maxSources));
    }
    return activities;
  }

  *findLateMetrics(paths: readonly Path[], maxSteps: number): Work<(string[] | undefined)[]> {
    const lists: (string[] | undefined)[] = [];
    for (const path of paths) {
      const level = this.store.root.descend(path);
      const nowSec = Math.floor(this.clock() / 1000);
      lists.push(level && (yield* findLateMetrics(level, nowSec, maxSteps)));
      yield;
    }
    return lists;
  }

  *scanSamples(
    selector: PatternSelector,
    period: Period,
    take: (series: StoredSeries, run: SampleRun) => Work,
  ): Work<boolean> {
    const matches = yield* matchSelector(this.store, selector);
    yield* scanSamples(matches, period, take);
    return matches.length > 0;
  }
}
