import type { Refusal } from '../../base/refusal.js';
import type { Appender, Batch, SeriesRef } from '../appender.js';
import { NO_KEY, type KeyCache, type KeyTable } from './key-cache.js';

/** Samples that a kernel has read, each with the number of its key. */
export interface Rows {
  /** `NO_KEY` stands for input that needs the slow path. */
  readonly keys: Int32Array;
  readonly values: Float64Array;
  readonly timesSec: Float64Array;
}

export interface RowContext {
  readonly appender: Appender;
  readonly batch: Batch;
  readonly keys: KeyCache<KeyTable & { readonly columns: Rows }>;
  readonly arrivalMs: number;
}

/** It is emptied after each use, so that it keeps no dropped series' slab from being freed. */
const series: (SeriesRef | undefined)[] = [];

/**
 * The fast path of Carbon and of remote write. Appends the rows from `from` on, as long as each has
 * a number and a known series, and returns the first row that has not.
 */
export function appendKnownRows(
  { appender, batch, keys, arrivalMs }: RowContext,
  from: number,
  rowCount: number,
  onRefusal: (row: number, refusal: Refusal) => void,
): number {
  const { keys: numbers, values, timesSec } = keys.kernel.columns;
  let length = 0;
  for (let row = from; row < rowCount && numbers[row] !== NO_KEY; row++) {
    const target = keys.targetOf(numbers[row]!);
    if (typeof target !== 'object' || Number.isNaN(values[row]) || appender.isStale(target)) break;
    series[length++] = target;
  }
  if (length === 0) return from;
  const refusals = batch.appendColumns(
    { series, timesSec: timesSec.subarray(from), values: values.subarray(from), length },
    arrivalMs,
  );
  series.fill(undefined, 0, length);
  for (const [index, refusal] of refusals) onRefusal(from + index, refusal);
  return from + length;
}
