import type { RingtreeError } from '../base/errors.js';
import type { LimitKey, Limits } from '../base/limits.js';
import type { TimeZone } from '../base/time-zone.js';
import type { Clock, Period } from '../base/time.js';
import type { Work } from '../base/work.js';
import type { AggregateFunction } from './consolidation.js';
import type { RiseOptions } from './counters.js';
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
} from './descriptions.js';
import type { Grid } from './grid.js';
import type {
  LevelChoice,
  Path,
  PatternSelector,
  Selection,
  TagMatcher,
  TagSelector,
} from './selectors.js';

/**
 * The one way out: all that routes and alert rules know of the data. What goes in and what
 * comes out is plain data, so an implementation is free to keep the series anywhere.
 */
export interface Querier extends TreeQuerier, SeriesQuerier {
  readonly limits: Limits;
  readonly clock: Clock;
  /** Where days begin, for a request that names no zone of its own. */
  readonly timeZone: TimeZone;
  /** The library has no events. */
  readonly events?: EventQuerier;
  /** Of this process. */
  status(): DataStatus;
  /** Where events and jobs are copied from elsewhere: waits for all that have been acknowledged. */
  catchUp?(): Work;
  /** For a limit that cuts an answer, or fails only a part of it. A `LimitError` counts itself. */
  countLimitHit(limit: LimitKey): void;
}

/** Events of one's own. */
export interface EventQuerier {
  /** Hands over the start of each event that starts in the period and has all of the tags. */
  visitStarts(period: Period, tags: readonly string[], visit: (startSec: number) => void): Work;
}

/** Names and tags. Every list is in natural order, and has no name twice. */
export interface TreeQuerier {
  /** What a pattern matches, or the series with some tags. A half-typed pattern matches nothing. */
  findNodes(selector: PatternSelector | TagSelector): Work<TreeNode[]>;
  /** Whether each path can be read, directly or as a roll-up. */
  lookUp(paths: readonly Path[]): Work<(Exclude<NodeKind, 'level'> | undefined)[]>;
  /** The first nodes of one kind in a level. Returns nothing if there is no such level. */
  listLevel(level: Path, kind: NodeKind, limit?: number): Work<LevelListing | undefined>;
  /** The printed paths of the series that start with a plain text. */
  listByPrefix(prefix: string, limit: number): Work<string[]>;
  /** The series and roll-ups whose path has each word of a text, those near the root first. */
  searchWords(text: string, limit: number): Work<TreeNode[]>;
  /** The names and the types of the levels beneath the chosen ones, where those have the metric. */
  listChoices(chosen: readonly LevelChoice[], metric?: string): Work<LevelChoices>;
  /** The metrics at and beneath a level, or the levels that a pattern matches. */
  listMetrics(within: Path | PatternSelector, limit?: number): Work<string[]>;
  /** The keys of the tags of the series that pass. */
  listTagKeys(matchers?: readonly TagMatcher[]): Work<string[]>;
  /**
   * With matchers, even none, `type` also has the value `node`, which is never stored. The values of
   * `NAME_KEY` are printed paths.
   */
  listTagValues(
    key: string,
    within: Path | PatternSelector,
    matchers?: readonly TagMatcher[],
    options?: ListOptions,
  ): Work<string[]>;
  /** For each of the values, how many stored series have a tag with it. */
  countSeries(key: string, values: readonly string[]): Work<number[]>;
  countAllSeries(): Work<number>;
  /** For each of the metrics, whether any level has a series of it. */
  areStored(metrics: readonly string[]): Work<boolean[]>;
  /** What the configuration says of it. */
  describeMetric(name: string): MetricInfo;
}

/** Series and their samples. */
export interface SeriesQuerier {
  /**
   * Describes the series of each selection, and reads none of their samples. Give it a request's
   * selections together, as each call may be a round trip.
   */
  select(selections: readonly Selection[], options?: SelectOptions): Work<SelectResult[]>;
  /** A value for each row of the grid, or NaN. `series` must come from `select`, as below. */
  readRows(series: SeriesInfo, grid: Grid, func: AggregateFunction): Work<Float64Array>;
  /** Announces a `readRows`, so that series which are kept elsewhere can be fetched together. */
  expectRows?(series: SeriesInfo, grid: Grid, func: AggregateFunction): void;
  /** For a raw series or roll-up: a counter's rise or rate in each row, from its samples' true times. */
  readRises(series: SeriesInfo, grid: Grid, options: RiseOptions): Work<Float64Array>;
  /** For a single raw series: its last sample before a time, however long before. */
  readLastBefore(series: SeriesInfo, timeSec: number): Work<Sample | undefined>;
  /** Of all that the period holds, whatever the step of a graph would be. */
  readStatistics(series: SeriesInfo, period: Period): Work<Statistics>;
  /** From the oldest sample that is still held to the newest. Nothing if the series has gone. */
  readHeldPeriod(series: SeriesInfo): Work<Period | undefined>;
  /** How each series or roll-up is reporting at a time, with up to so many of its stored series. */
  describeActivity(paths: readonly Path[], atSec: number, maxSources?: number): Work<Activity[]>;
  /** For each level that exists, the metrics of which a series has missed more than so many steps. */
  findLateMetrics(levels: readonly Path[], maxSteps: number): Work<(string[] | undefined)[]>;
}

/** For `export`, which reads one data folder. */
export interface SampleScanner {
  /**
   * Hands over the finest samples of all series at and beneath what a pattern matches. Each series
   * comes at least once, with its runs in the order of time. Returns whether anything matched.
   */
  scanSamples(
    selector: PatternSelector,
    period: Period,
    take: (series: StoredSeries, run: SampleRun) => Work,
  ): Work<boolean>;
}

export interface ListOptions {
  /** What each name must start with. */
  readonly prefix?: string;
  /** Only so many are listed: those that come first. */
  readonly limit?: number;
}

export interface LevelChoices {
  readonly types: string[];
  readonly names: string[];
}

export interface SelectOptions {
  /** Hears of each series as it is found. It may throw, to refuse before more memory is spent. */
  readonly admit?: (series: SeriesInfo) => void;
  /** Once the results have so many stored series behind them, those of the other selections may be left out. */
  readonly enoughSeries?: number;
}

export interface SelectResult {
  readonly series: SeriesInfo[];
  /** Why a roll-up cannot be combined. There are then no series. */
  readonly error?: RingtreeError;
}
