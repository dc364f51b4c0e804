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
