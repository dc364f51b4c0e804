// A counter's rise from each sample to the next, shared among the rows between their true times.
// So a rate is right at any interval, and totals are the same at every zoom.
import type { RangeMs } from '../../base/columns.js';
import { holdArrays, releaseArrays } from '../../base/memory-meter.js';
import type { Work } from '../../base/work.js';
import { riseBetween, type RiseOptions } from '../../query/counters.js';
import type { Grid } from '../../query/grid.js';
import { layerSpans } from '../../store/reading.js';
import { newestSampleMs, readWindow } from '../../store/sample-reading.js';
import type { Series } from '../../store/series.js';
import type { Cadence } from './cadence.js';
import { at, readSamples, toRangeMs } from './samples.js';
import { lastSummaryBefore, PastTicks, visitSummaries, type Summary } from './summaries.js';

/** A value and the time covered, for each row. */
const BYTES_PER_ROW = 16;

/** A series without raw samples has no cadence, and each of its finest cells counts as a sample. */
export function* readRises(
  series: Series,
  cadence: Cadence | undefined,
  grid: Grid,
  options: RiseOptions,
): Work<Float64Array> {
  holdArrays(BYTES_PER_ROW * grid.rowCount);
  yield;
  const range = toRangeMs(grid.period);
  const rows = new RiseRows(grid, range, options);
  const hasSamples = cadence !== undefined && newestSampleMs(series) > -Infinity;
  const mayNeedCells =
    !hasSamples ||
    (layerSpans(series, -Infinity).length > 0 &&
      (yield* readWindow(series, at(range.fromMs + 1), 1, 0)).from === 0);
  if (mayNeedCells) {
    const points = new SummaryPoints(rows, yield* PastTicks.of(series, cadence));
    const fromMs = Math.min(range.fromMs, yield* startOfContext(series, range));
    // Whether a counter has restarted within a cell shows only in the cell after it.
    let laterCount = 0;
    yield* visitSummaries(series, { fromMs, toMs: Infinity }, (summary) => {
      points.add(summary);
      return summary.fromMs < range.toMs || ++laterCount < 2;
    });
    const isAtEnd = hasSamples && laterCount < 2;
    points.flush(
      isAtEnd ? ((yield* readWindow(series, at(-Infinity), 0, 1)).values[0] ?? NaN) : NaN,
    );
  }
  if (hasSamples) {
    yield* readSamples(series, range, 1, ({ timesMs, values }) => {
      for (let index = 0; index < timesMs.length; index++)
        rows.add(timesMs[index]!, values[index]!);
    });
  }
  releaseArrays(BYTES_PER_ROW * grid.rowCount);
  return rows.values;
}

/** Two filled cells before the range: the one with the last sample before it may be cut by it. */
function* startOfContext(series: Series, { fromMs }: RangeMs): Work<number> {
  const lastMs = yield* lastSummaryBefore(series, fromMs);
  return lastMs === -Infinity ? lastMs : yield* lastSummaryBefore(series, lastMs);
}

class RiseRows {
  readonly values: Float64Array;
  /** The last point that was added. */
  timeMs = -Infinity;
  value = NaN;
  /** For a rate: how much of each row lies between two samples whose rise is known. */
  private readonly coveredMs: Float64Array;

  constructor(
    private readonly grid: Grid,
    private readonly range: RangeMs,
    private readonly options: RiseOptions,
  ) {
    this.values = new Float64Array(grid.rowCount).fill(NaN);
    this.coveredMs = new Float64Array(grid.rowCount);
  }

  /** Points come in the order of time. */
  add(timeMs: number, value: number): void {
    if (timeMs <= this.timeMs) return;
    const rise = Number.isNaN(this.value) ? NaN : riseBetween(this.value, value, this.options);
    if (!Number.isNaN(rise)) this.share(rise, this.timeMs, timeMs);
    this.timeMs = timeMs;
    this.value = value;
  }

  private share(rise: number, startMs: number, endMs: number): void {
    const { grid, values, coveredMs, range } = this;
    const rate = (rise * 1000) / (endMs - startMs);
    const toMs = Math.min(endMs, range.toMs);
    let fromMs = Math.max(startMs, range.fromMs);
    for (let row = grid.rowAt(fromMs / 1000); fromMs < toMs; row++) {
      const partMs = Math.min(toMs, grid.timeOf(row + 1) * 1000) - fromMs;
      const before = coveredMs[row] === 0 ? 0 : values[row]!;
      coveredMs[row]! += partMs;
      // A running mean stays exactly at a rate that does not change.
      values[row] = this.options.isRate
        ? before + (rate - before) * (partMs / coveredMs[row]!)
        : before + (rise * partMs) / (endMs - startMs);
      fromMs += partMs;
    }
  }
}

/** Turns summaries into points. A counter's minimum in a cell is its first sample, and its maximum its last. */
class SummaryPoints {
  private waiting: Summary | undefined = undefined;
  private previousEndMs = NaN;

  constructor(
    private readonly rows: RiseRows,
    private readonly ticks: PastTicks,
  ) {}

  add(summary: Summary): void {
    this.flush(summary.min);
    this.waiting = summary;
  }

  /** `next` is the lowest value that follows the waiting cell, or NaN. */
  flush(next: number): void {
    const { waiting: summary, rows } = this;
    if (summary === undefined) return;
    const { min, max } = summary;
    const previous = rows.value;
    const follows = summary.fromMs === this.previousEndMs;
    const [firstMs, lastMs] = this.timesOf(summary, follows);
    this.waiting = undefined;
    this.previousEndMs = summary.toMs;

    const hasRestarted = min < previous && max >= previous && min < max && !(next >= max);
    if (hasRestarted) {
      // It rose to its maximum and fell to its minimum. The average tells when.
      const [high, low] = [(previous + max) / 2, (min + (next >= min ? next : min)) / 2];
      const share = Math.min(Math.max((summary.sum / summary.count - low) / (high - low), 0), 1);
      const restartMs = firstMs + share * (lastMs - firstMs);
      rows.add(restartMs, max);
      rows.add(restartMs + 1, min);
      return;
    }
    // The times are estimates, which matter less between points that are a whole cell apart.
    if (lastMs > firstMs && !(follows && min >= previous)) rows.add(firstMs, min);
    rows.add(lastMs, max);
  }

  private timesOf(summary: Summary, follows: boolean): [firstMs: number, lastMs: number] {
    const { intervalMs, toleranceMs } = this.ticks;
    const { fromMs, toMs, count } = summary;
    const onlyMs = this.ticks.timeOfOnly(summary);
    if (onlyMs !== undefined) return [onlyMs, onlyMs];
    // Jitter can put a sample into the next cell or the one before, so ticks are counted on from there.
    const starts = [follows ? this.rows.timeMs + intervalMs : NaN, this.ticks.from(fromMs)];
    for (const firstMs of [...starts, starts[1]! - intervalMs, starts[1]! + intervalMs]) {
      const lastMs = firstMs + (count - 1) * intervalMs;
      const isInside = firstMs >= fromMs - toleranceMs && lastMs < toMs + toleranceMs;
      if (isInside && lastMs + intervalMs >= toMs - toleranceMs) return [firstMs, lastMs];
    }
    return [fromMs, fromMs + ((count - 1) * (toMs - fromMs)) / count];
  }
}
