// The samples that have left a raw ring are known only as summaries: a minimum, a maximum, a sum and
// a count for each cell. Where a range or a rate needs their times, those are estimated here.
import { RUN_LENGTH, type CellRun, type RangeMs } from '../../base/columns.js';
import type { Work } from '../../base/work.js';
import { layerSpans, oldestSecOf, scanCells, summarizedUntilMs } from '../../store/reading.js';
import type { Series } from '../../store/series.js';
import { offTick, toleranceOf, type Cadence } from './cadence.js';
import { readEndSample } from './samples.js';

/** A filled cell. Its range is the part of it in which it can have samples. */
export interface Summary extends RangeMs {
  /** Where the cell itself starts, and its width. */
  readonly startSec: number;
  readonly stepSec: number;
  readonly min: number;
  readonly max: number;
  readonly sum: number;
  readonly count: number;
}

/** Visits the filled cells that a range touches, the oldest first, for as long as `visit` returns true. */
export function* visitSummaries(
  series: Series,
  { fromMs, toMs }: RangeMs,
  visit: (summary: Summary) => boolean,
): Work {
  const oldestSec = oldestSecOf(series);
  for (const span of layerSpans(series, Math.floor(fromMs / 1000))) {
    const { stepSec, startSec, endSec } = span;
    if (endSec * 1000 <= fromMs) continue;
    const first = Math.floor(Math.max(startSec, fromMs / 1000) / stepSec);
    const last = Math.ceil(Math.min(endSec, toMs / 1000) / stepSec) - 1;
    const take = (run: CellRun): boolean => {
      for (let cell = 0; cell < run.length; cell++) {
        if (Number.isNaN(run.columns.values[cell])) continue;
        if (!visit(summaryOf(run, cell, oldestSec, endSec))) return false;
      }
      return true;
    };
    if (!(yield* scanCells(series, span, first, last, take))) return;
  }
}

/** The start of the last filled cell that starts before a time, or -Infinity. */
export function* lastSummaryBefore(series: Series, timeMs: number): Work<number> {
  for (let beforeSec = Math.ceil(timeMs / 1000); ;) {
    const span = layerSpans(series, -Infinity).findLast(({ startSec }) => startSec < beforeSec);
    if (span === undefined) return -Infinity;
    const { stepSec, startSec, endSec } = span;
    const last = Math.ceil(Math.min(beforeSec, endSec) / stepSec) - 1;
    const first = Math.max(Math.floor(startSec / stepSec), last - RUN_LENGTH + 1);
    let foundSec = -Infinity;
    yield* scanCells(series, span, first, last, (run) => {
      const cell = run.columns.values
        .subarray(0, run.length)
        .findLastIndex((value) => !Number.isNaN(value));
      if (cell >= 0) foundSec = run.startSec + cell * stepSec;
    });
    if (foundSec > -Infinity) return foundSec * 1000;
    beforeSec = Math.max(first * stepSec, startSec);
  }
}

/** The ticks of a steady series, carried back from its oldest raw sample. An irregular one has none. */
export class PastTicks {
  private constructor(
    readonly intervalMs: number,
    readonly toleranceMs: number,
    private readonly anchorMs: number,
  ) {}

  static *of(series: Series, cadence: Cadence | undefined): Work<PastTicks> {
    const oldest = cadence?.isSteady ? yield* readEndSample(series, 'oldest', cadence) : undefined;
    if (oldest === undefined) return new PastTicks(NaN, 0, NaN);
    const toleranceMs = cadence!.jitterMs > 0 ? toleranceOf(cadence!) : 0;
    return new PastTicks(cadence!.intervalMs, toleranceMs, oldest.alignedMs);
  }

  /** The first tick at or after a time. NaN without ticks. */
  from(timeMs: number): number {
    return this.anchorMs + Math.ceil((timeMs - this.anchorMs) / this.intervalMs) * this.intervalMs;
  }

  /** For a series that has at most one tick in a cell, the time of the cell's sample. */
  timeOfOnly({ stepSec, fromMs, toMs }: Summary): number | undefined {
    if (!(this.intervalMs >= stepSec * 1000)) return undefined;
    const middleMs = (fromMs + toMs - 1) / 2;
    const tickMs = middleMs - offTick(middleMs - this.anchorMs, this.intervalMs);
    const isNear = tickMs >= fromMs - this.toleranceMs && tickMs < toMs + this.toleranceMs;
    return isNear ? tickMs : fromMs;
  }

  /** How many of a cell's samples are before a time, if they lie on its ticks, or else evenly. */
  countBefore({ fromMs, toMs, count }: Summary, timeMs: number): number {
    if (timeMs <= fromMs) return 0;
    if (timeMs >= toMs) return count;
    const firstMs = this.from(fromMs);
    const byTicks = (this.from(timeMs) - firstMs) / (this.from(toMs) - firstMs);
    return Math.round(
      count * (Number.isNaN(byTicks) ? (timeMs - fromMs) / (toMs - fromMs) : byTicks),
    );
  }
}

const ONE_CELL = {
  values: new Float64Array(1),
  mins: new Float64Array(1),
  maxs: new Float64Array(1),
  sums: new Float64Array(1),
  counts: new Float64Array(1),
};

/**
 * Hands over a raw series' summaries within a range, each as a run of one cell. A cell that the range
 * cuts counts with the share of its samples that lies inside, so the sums of adjacent ranges add up.
 * Where that share is none, the cell is left out only if `needsSamples`.
 */
export function* takeSummaries(
  series: Series,
  cadence: Cadence,
  range: RangeMs,
  needsSamples: boolean,
  take: (run: CellRun, endSec: number) => void,
): Work {
  if (layerSpans(series, Math.floor(range.fromMs / 1000)).length === 0) return;
  const ticks = yield* PastTicks.of(series, cadence);
  const newestMs = summarizedUntilMs(series);
  const { fromMs, toMs } = range;
  const reach = { fromMs: fromMs - ticks.toleranceMs, toMs: toMs + ticks.toleranceMs };
  yield* visitSummaries(series, reach, (summary) => {
    const timeMs = ticks.timeOfOnly(summary);
    if (timeMs !== undefined) {
      const timeSec = Math.floor(timeMs / 1000);
      if (timeMs >= fromMs && timeMs < toMs)
        take(runOf(summary, summary.count, timeSec, 1), timeSec + 1);
    } else if (summary.toMs > fromMs && summary.fromMs < toMs) {
      const count = ticks.countBefore(summary, toMs) - ticks.countBefore(summary, fromMs);
      if (count === 0 && needsSamples) return true;
      // Where rows are finer, the cell stands for all of them up to that of the next sample.
      const isNewest = summary.toMs > newestMs;
      const nextMs = ticks.from(summary.toMs + (isNewest ? ticks.toleranceMs : 0)) || summary.toMs;
      const { startSec } = summary;
      const endSec = Math.floor(nextMs / 1000);
      take(
        runOf(summary, count || 1, startSec, Math.max(summary.stepSec, endSec - startSec)),
        endSec,
      );
    }
    return true;
  });
}

function runOf(summary: Summary, count: number, startSec: number, stepSec: number): CellRun {
  const average = summary.sum / summary.count;
  ONE_CELL.values[0] = average;
  ONE_CELL.mins[0] = summary.min;
  ONE_CELL.maxs[0] = summary.max;
  ONE_CELL.sums[0] = count === summary.count ? summary.sum : average * count;
  ONE_CELL.counts[0] = count;
  return { startSec, stepSec, length: 1, columns: ONE_CELL };
}

function summaryOf(run: CellRun, cell: number, oldestSec: number, endSec: number): Summary {
  const { stepSec, columns } = run;
  const startSec = run.startSec + cell * stepSec;
  const toSec = Math.min(startSec + stepSec, endSec);
  return {
    startSec,
    stepSec,
    fromMs: Math.min(Math.max(startSec, oldestSec), toSec - 1) * 1000,
    toMs: toSec * 1000,
    min: columns.mins[cell]!,
    max: columns.maxs[cell]!,
    sum: columns.sums[cell]!,
    count: columns.counts?.[cell] ?? 1,
  };
}
