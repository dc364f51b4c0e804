/** The most cells in one run. Small enough to stay in the processor's cache. */
export const RUN_LENGTH = 4096;

/**
 * Consecutive cells as plain numbers, whatever their storage type. NaN marks an empty cell.
 *
 * The arrays are borrowed: use a run before the next read, and before any pause.
 */
export interface CellRun {
  /** The start of the first cell. */
  readonly startSec: number;
  readonly stepSec: number;
  readonly length: number;
  readonly columns: Columns;
}

/** For cells that hold one value, the first four are one array and `counts` is absent. */
export interface Columns {
  /** The cell's value, or the average of a summary. */
  readonly values: Float64Array;
  readonly mins: Float64Array;
  readonly maxs: Float64Array;
  readonly sums: Float64Array;
  readonly counts: Float64Array | undefined;
}

export function valueColumns(values: Float64Array): Columns {
  return { values, mins: values, maxs: values, sums: values, counts: undefined };
}

/** A stretch of time, up to but without `endSec`, whose cells have one width. */
export interface Span {
  readonly stepSec: number;
  readonly startSec: number;
  readonly endSec: number;
}

/** Samples in the order of their times, no two with the same. */
export interface SampleRun {
  readonly timesMs: Float64Array;
  readonly values: Float64Array;
}

/** A time from `fromMs` up to but without `toMs`. */
export interface RangeMs {
  readonly fromMs: number;
  readonly toMs: number;
}

/** The index of the first time that is not earlier than `timeMs`, or else the length. */
export function indexOfTime(timesMs: Float64Array, timeMs: number): number {
  let [low, high] = [0, timesMs.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (timesMs[middle]! < timeMs) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The samples from one index up to another, in the same memory. */
export function sliceRun(run: SampleRun, from: number, to: number): SampleRun {
  if (from === 0 && to === run.timesMs.length) return run;
  return { timesMs: run.timesMs.subarray(from, to), values: run.values.subarray(from, to) };
}

export function copyRun({ timesMs, values }: SampleRun): SampleRun {
  return { timesMs: timesMs.slice(), values: values.slice() };
}
