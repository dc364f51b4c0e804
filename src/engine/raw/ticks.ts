// A collector that reports every minute may do so at 59, 120 and 179 s. By their own times, the
// second row would have no sample and the third two. So each sample of a steady series counts at the
// nearest tick of its phase. Where all samples are in their tick's row anyway, they keep their own times.
import { offTick, toleranceOf, type Cadence } from './cadence.js';

/** So many samples in a row that are all off the phase, and on one of their own, start a new one. */
const SAMPLES_FOR_NEW_PHASE = 3;
/** The samples from which a phase is first estimated. */
const SEED_SAMPLES = 16;
/** If this share of a phase's samples is in the next row, its ticks are taken to be at that row's start. */
const STRADDLING_SHARE = 0.1;
/** A sample that is further from its tick than this share of the interval, and than jitter, stays. */
const MAX_MOVE = 0.25;

/** Moves the samples in place. Their order stays. */
export function alignToTicks(timesMs: Float64Array, cadence: Cadence): void {
  const { isSteady, stepSec, intervalMs, jitterMs } = cadence;
  // Where rows are wider than any gap, none stays empty anyway.
  if (!isSteady || intervalMs + 2 * jitterMs < stepSec * 1000) return;
  // The fast path: such samples need no tick.
  if (fillsEachRowOnce(timesMs, stepSec * 1000)) return;
  const aligner = new Aligner(timesMs, cadence);
  for (let from = 0; from < timesMs.length;) from = aligner.alignPhase(from);
}

/** Whether the samples fall into one row after the other. The first one's row starts at `rowMs`. */
export function fillsEachRowOnce(
  timesMs: Float64Array,
  stepMs: number,
  rowMs = Math.floor(timesMs[0]! / stepMs) * stepMs,
): boolean {
  for (let at = 1; at < timesMs.length; at++) {
    rowMs += stepMs;
    if (timesMs[at]! < rowMs || timesMs[at]! >= rowMs + stepMs) return false;
  }
  return true;
}

class Aligner {
  private readonly intervalMs: number;
  private readonly stepMs: number;
  private readonly toleranceMs: number;

  constructor(
    private readonly timesMs: Float64Array,
    cadence: Cadence,
  ) {
    this.intervalMs = cadence.intervalMs;
    this.stepMs = cadence.stepSec * 1000;
    this.toleranceMs = toleranceOf(cadence);
  }

  /** Aligns the samples from `from` on that share a phase. Returns the index after them. */
  alignPhase(from: number): number {
    const roughMs = this.meanTick(this.timesMs[from]!, from, from + SEED_SAMPLES, 2);
    let to = from + 1;
    while (to < this.timesMs.length && !this.startsPhase(to, roughMs)) to++;
    const tickMs = this.meanTick(roughMs, from, to, 1);
    const rowMs = this.straddledRow(tickMs, from, to);
    this.move(from, to, rowMs ?? tickMs, rowMs !== undefined);
    return to;
  }

  /** Improves the time of one tick by the samples that are within so many tolerances of theirs. */
  private meanTick(tickMs: number, from: number, to: number, tolerances: number): number {
    const { timesMs, intervalMs } = this;
    let sumMs = 0;
    let count = 0;
    for (let at = from; at < Math.min(to, timesMs.length); at++) {
      const offMs = offTick(timesMs[at]! - tickMs, intervalMs);
      if (Math.abs(offMs) > tolerances * this.toleranceMs) continue;
      sumMs += offMs;
      count++;
    }
    return tickMs + (sumMs / count || 0);
  }

  private startsPhase(from: number, tickMs: number): boolean {
    const { timesMs, intervalMs, toleranceMs } = this;
    for (let at = from; at < Math.min(from + SAMPLES_FOR_NEW_PHASE, timesMs.length); at++) {
      if (Math.abs(offTick(timesMs[at]! - tickMs, intervalMs)) <= toleranceMs) return false;
    }
    // A single sample at the end may be late, or the first of a new phase.
    return from + 1 < timesMs.length;
  }

  /** Senders aim at round times, so for samples on both sides of a row's start, that is their tick. */
  private straddledRow(tickMs: number, from: number, to: number): number | undefined {
    const { timesMs, stepMs } = this;
    const rowMs = Math.round(tickMs / stepMs) * stepMs;
    if (this.intervalMs !== stepMs || Math.abs(rowMs - tickMs) > this.toleranceMs) return undefined;
    let lateCount = 0;
    for (let at = from; at < to; at++) if (offTick(timesMs[at]! - rowMs, stepMs) >= 0) lateCount++;
    return lateCount >= STRADDLING_SHARE * (to - from) && lateCount < to - from ? rowMs : undefined;
  }

  private move(from: number, to: number, anyTickMs: number, movesAll: boolean): void {
    const { timesMs, intervalMs, stepMs } = this;
    const maxMoveMs = Math.max(this.toleranceMs, MAX_MOVE * intervalMs);
    for (let at = from; at < to; at++) {
      const timeMs = timesMs[at]!;
      const tickMs = Math.round(timeMs - offTick(timeMs - anyTickMs, intervalMs));
      if (!movesAll && Math.floor(tickMs / stepMs) === Math.floor(timeMs / stepMs)) continue;
      // A tick belongs to the sample that is nearest to it, and an extra sample stays where it is.
      const neighbourMs = timesMs[tickMs > timeMs ? at + 1 : at - 1] ?? Infinity;
      const moveMs = Math.abs(tickMs - timeMs);
      if (moveMs <= maxMoveMs && Math.abs(neighbourMs - tickMs) > moveMs) timesMs[at] = tickMs;
    }
  }
}
