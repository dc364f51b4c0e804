import { valueColumns } from '../base/columns.js';
import { oneOf } from '../base/errors.js';
import { aggregate, FUNCTIONS, type AggregateFunction } from '../query/consolidation.js';
import type { Grid } from '../query/grid.js';

export interface Row {
  time: number;
  value: number | null;
}

export interface ReadResult {
  /** False when there is no such metric. The rows are all null then. */
  relevant: boolean;
  /** The time of the first row. */
  start: number;
  /** The time of the last row. */
  end: number;
  rows: Row[];
}

/** Any string is let through, as VRackDB's types do. A wrong one throws. */
export type OrString<T extends string> = T | (string & Record<never, never>);

export const MetricResult = {
  /**
   * One value from all rows of a read, or null if all of them are null.
   *
   * @example
   * MetricResult.aggregate(DB.read('house.boiler.heat', 'now-6h:now', '15m', 'avg'), 'max');
   */
  aggregate(
    result: { readonly rows: readonly Row[] } & Partial<ReadResult>,
    func: OrString<AggregateFunction> = 'last',
  ): number | null {
    const values = Float64Array.from(result.rows, (row) => row.value ?? NaN);
    return orNull(aggregate(oneOf('function', func, FUNCTIONS), valueColumns(values)));
  },
};

/** Without `values`, the result for a metric that does not exist. */
export function toReadResult(grid: Grid, values: Float64Array | undefined): ReadResult {
  const rows: Row[] = [];
  for (let row = 0; row < grid.rowCount; row++) {
    rows.push({ time: grid.timeOf(row), value: values ? orNull(values[row]!) : null });
  }
  const end = grid.timeOf(grid.rowCount - 1);
  return { relevant: values !== undefined, start: grid.startSec, end, rows };
}

function orNull(value: number): number | null {
  return Number.isNaN(value) ? null : value;
}
