// Reads as cc-metric-store does: a metric is combined over some levels, and keeps its own step.
import { isUnavailable, quote, RingtreeError } from '../../base/errors.js';
import { LimitError } from '../../base/limits.js';
import { floorTo } from '../../base/time.js';
import { collectWarnings, ifAny } from '../../base/warnings.js';
import type { Work } from '../../base/work.js';
import type { SeriesInfo } from '../../query/descriptions.js';
import { Grid } from '../../query/grid.js';
import type { Querier, SelectResult } from '../../query/querier.js';
import type { GroupSelector } from '../../query/selectors.js';
import { KnownMetrics } from './known-metrics.js';

/** Entries are selected in batches. A batch ends at either of these numbers. */
const BATCH_ENTRIES = 256;
const BATCH_SERIES = 10_000;

/** In seconds. `from` is included, and `to` is not. */
export interface Range {
  readonly from: number;
  readonly to: number;
}

/** Values from `startSec` on. NaN is a gap. */
export interface Samples {
  readonly startSec: number;
  /** Where they would start if the series reached back to the range's start. */
  readonly askedStartSec: number;
  readonly stepSec: number;
  readonly values: Float64Array;
  readonly isFloat: boolean;
  /** What is missing, if anything. As an entry's `error`, it would make cc-backend drop the rest. */
  readonly warnings?: readonly string[];
}

/** A metric over some levels, in a range. */
export interface Entry extends GroupSelector {
  readonly range: Range;
}

/** An entry of which only the values are left to read. It has no grid if there are none. */
interface PlannedEntry {
  readonly series: SeriesInfo;
  readonly head: Omit<Samples, 'values'>;
  readonly grid: Grid | undefined;
  readonly warnings: string[];
}

/** Reads an answer's entries in their order. It plans a few ahead, so any job takes little memory. */
export class EntryReader {
  private readonly entries: Iterator<Entry, unknown>;
  /** Taken from `entries`, and not planned yet. */
  private readonly waiting: Entry[] = [];
  private readonly planned: (PlannedEntry | string)[] = [];

  constructor(
    private readonly querier: Querier,
    entries: Iterable<Entry>,
    private readonly metrics = new KnownMetrics(querier),
  ) {
    this.entries = entries[Symbol.iterator]();
  }

  /** Reads the next entry. A string is its `error`, and the status of the answer stays 200. */
  *read(): Work<Samples | string> {
    if (this.planned.length === 0) yield* this.planBatch();
    const entry = this.planned.shift()!;
    if (typeof entry === 'string') return entry;
    const { series, head, grid, warnings } = entry;
    const values = grid
      ? yield* this.attempt(this.querier.readRows(series, grid, 'avg'), warnings)
      : new Float64Array();
    return typeof values === 'string' ? values : { ...head, values, warnings: ifAny(warnings) };
  }

  private *planBatch(): Work {
    const { waiting, metrics } = this;
    while (waiting.length < BATCH_ENTRIES) {
      const next = this.entries.next();
      if (next.done) break;
      waiting.push(next.value);
      yield;
    }
    const selections = waiting.map(({ levels, metric, range }) => ({
      selector: { levels, metric },
      period: { start: range.from, end: range.to },
    }));
    const results = yield* this.querier.select(selections, { enoughSeries: BATCH_SERIES });
    const entries = waiting.splice(0, results.length);
    for (const [index, { series, error }] of results.entries()) {
      if (series.length > 0 || error) metrics.add(entries[index]!.metric);
    }
    yield* metrics.learn(entries.map(({ metric }) => metric));
    for (const [index, entry] of entries.entries()) {
      this.planned.push(yield* this.plan(entry, results[index]!));
      yield;
    }
  }

  private *plan(
    { metric, range }: Entry,
    { series: [series], error }: SelectResult,
  ): Work<PlannedEntry | string> {
    if (!this.metrics.has(metric)) return `the metric ${quote(metric)} is not declared`;
    if (error) return error.message;
    const warnings: string[] = [];
    const rows = series && (yield* this.attempt(planRows(this.querier, series, range), warnings));
    if (rows === undefined) return warnings[0] ?? `there is no ${quote(metric)} here`;
    return typeof rows === 'string' ? rows : { ...rows, warnings };
  }

  /** A mistake fails only its entry. Data that is out of reach fails the whole answer. */
  private *attempt<T>(work: Work<T>, warnings: string[]): Work<T | string> {
    try {
      return yield* collectWarnings(work, warnings);
    } catch (thrown) {
      if (isUnavailable(thrown) || !(thrown instanceof RingtreeError)) throw thrown;
      if (thrown instanceof LimitError) this.querier.countLimitHit(thrown.limit);
      return thrown.message;
    }
  }
}

/** Both ends of the range move to the nearest sample, and are limited to the stored period. */
function* planRows(
  querier: Querier,
  series: SeriesInfo,
  { from, to }: Range,
): Work<Omit<PlannedEntry, 'warnings'> | undefined> {
  const held = yield* querier.readHeldPeriod(series);
  if (held === undefined) return undefined;
  const { stepSec, isFloat, ticks } = series;
  const askedStartSec = nearestRow(from, ticks.start, stepSec);
  const limitSec = nearestRow(to, ticks.end, stepSec);
  const startSec = Math.min(Math.max(askedStartSec, floorTo(held.start, stepSec)), limitSec);
  const endSec = Math.min(limitSec, floorTo(held.end, stepSec) + stepSec);
  const head = { startSec, askedStartSec, stepSec, isFloat };
  if (endSec <= startSec) return { series, head, grid: undefined };
  const grid = new Grid({ start: startSec, end: endSec - 1 }, stepSec, querier.limits);
  querier.expectRows?.(series, grid, 'avg');
  return { series, head, grid };
}

/** The row that holds the sample nearest to a time. Samples lie whole steps from `tickSec`. */
function nearestRow(timeSec: number, tickSec: number, stepSec: number): number {
  return floorTo(tickSec, stepSec) + Math.round((timeSec - tickSec) / stepSec) * stepSec;
}
