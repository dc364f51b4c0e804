// Reads as cc-metric-store does: a metric is combined over some levels, and keeps its own step.
import { quote, RingtreeError } from '../../base/errors.js';
import { LimitError } from '../../base/limits.js';
import { floorTo } from '../../base/time.js';
import { collectWarnings, ifAny } from '../../base/warnings.js';
import type { Work } from '../../base/work.js';
import type { SeriesInfo } from '../../query/descriptions.js';
import { Grid } from '../../query/grid.js';
import type { Querier, SelectResult } from '../../query/querier.js';
import type { GroupSelector, Selection } from '../../query/selectors.js';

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

/** Reads an answer's entries in their order. It selects a few ahead, so any job takes little memory. */
export class EntryReader {
  private readonly selectors: Iterator<GroupSelector, unknown>;
  /** The entries taken from `selectors` and not read yet. `results` matches the start of this list. */
  private readonly waiting: Selection[] = [];
  private results: SelectResult[] = [];

  constructor(
    private readonly querier: Querier,
    selectors: Iterable<GroupSelector>,
    private readonly range: Range,
  ) {
    this.selectors = selectors[Symbol.iterator]();
  }

  /** Reads the next entry. A string is its `error`, and the status of the answer stays 200. */
  *read(): Work<Samples | string> {
    const { querier, range } = this;
    if (this.results.length === 0) yield* this.selectBatch();
    const { metric } = this.waiting.shift()!.selector as GroupSelector;
    const { series, error } = this.results.shift()!;
    if (!isKnown(querier, metric)) return `the metric ${quote(metric)} is not declared`;
    if (error) return error.message;
    try {
      const warnings: string[] = [];
      const samples =
        series[0] && (yield* collectWarnings(readSamples(querier, series[0], range), warnings));
      if (samples === undefined) return warnings[0] ?? `there is no ${quote(metric)} here`;
      return { ...samples, warnings: ifAny(warnings) };
    } catch (thrown) {
      if (thrown instanceof LimitError) querier.countLimitHit(thrown.limit);
      if (thrown instanceof RingtreeError) return thrown.message;
      throw thrown;
    }
  }

  private *selectBatch(): Work {
    const { waiting, range } = this;
    const period = { start: range.from, end: range.to };
    while (waiting.length < BATCH_ENTRIES) {
      const next = this.selectors.next();
      if (next.done) break;
      waiting.push({ selector: next.value, period });
      yield;
    }
    this.results = yield* this.querier.select(waiting, { enoughSeries: BATCH_SERIES });
  }
}

/** Whether the configuration declares the metric, or the store has accepted it through a scheme. */
export function isKnown(querier: Querier, metric: string): boolean {
  const { isDeclared, isStored } = querier.describeMetric(metric);
  return isDeclared || isStored;
}

/** Both ends of the range move to the nearest sample, and are limited to the stored period. */
function* readSamples(
  querier: Querier,
  series: SeriesInfo,
  { from, to }: Range,
): Work<Samples | undefined> {
  const held = yield* querier.readHeldPeriod(series);
  if (held === undefined) return undefined;
  const { stepSec, isFloat, ticks } = series;
  const askedStartSec = nearestRow(from, ticks.start, stepSec);
  const limitSec = nearestRow(to, ticks.end, stepSec);
  const startSec = Math.min(Math.max(askedStartSec, floorTo(held.start, stepSec)), limitSec);
  const endSec = Math.min(limitSec, floorTo(held.end, stepSec) + stepSec);
  const head = { startSec, askedStartSec, stepSec, isFloat };
  if (endSec <= startSec) return { ...head, values: new Float64Array() };
  const grid = new Grid({ start: startSec, end: endSec - 1 }, stepSec, querier.limits);
  return { ...head, values: yield* querier.readRows(series, grid, 'avg') };
}

/** The row that holds the sample nearest to a time. Samples lie whole steps from `tickSec`. */
function nearestRow(timeSec: number, tickSec: number, stepSec: number): number {
  return floorTo(tickSec, stepSec) + Math.round((timeSec - tickSec) / stepSec) * stepSec;
}
