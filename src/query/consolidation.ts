import { valueColumns, type Columns } from '../base/columns.js';
import type { Work } from '../base/work.js';
import { inPieces } from './pieces.js';

/** How the cells within one row become its value. */
export const FUNCTIONS = ['last', 'first', 'max', 'min', 'avg', 'sum'] as const;

export type AggregateFunction = (typeof FUNCTIONS)[number];

/**
 * Folds the cells from `from` up to `to` into what a row has so far. NaN is "nothing yet", in the
 * row and in the cells. For `avg` this gives the sum, which `countSamples` then divides.
 */
export type Fold = (row: number, cells: Columns, from: number, to: number) => number;

const sum: Fold = (row, { sums }, from, to) => {
  for (let i = from; i < to; i++) {
    const value = sums[i]!;
    if (!Number.isNaN(value)) row = Number.isNaN(row) ? value : row + value;
  }
  return row;
};

export const FOLDS: Readonly<Record<AggregateFunction, Fold>> = {
  last(row, { values }, from, to) {
    for (let i = to - 1; i >= from; i--) if (!Number.isNaN(values[i])) return values[i]!;
    return row;
  },
  first(row, { values }, from, to) {
    for (let i = from; i < to && Number.isNaN(row); i++) row = values[i]!;
    return row;
  },
  max(row, { maxs }, from, to) {
    for (let i = from; i < to; i++) if (maxs[i]! > row || Number.isNaN(row)) row = maxs[i]!;
    return row;
  },
  min(row, { mins }, from, to) {
    for (let i = from; i < to; i++) if (mins[i]! < row || Number.isNaN(row)) row = mins[i]!;
    return row;
  },
  avg: sum,
  sum,
};

export function countSamples({ values, counts }: Columns, from: number, to: number): number {
  let total = 0;
  for (let i = from; i < to; i++) if (!Number.isNaN(values[i])) total += counts ? counts[i]! : 1;
  return total;
}

/** One value from many, of which NaN are left out. */
export function aggregate(func: AggregateFunction, cells: Columns): number {
  const { length } = cells.values;
  const folded = FOLDS[func](NaN, cells, 0, length);
  return func === 'avg' ? folded / countSamples(cells, 0, length) : folded;
}

/** As `aggregate`, with pauses. */
export function* aggregateRows(func: AggregateFunction, values: Float64Array): Work<number> {
  const cells = valueColumns(values);
  let folded = NaN;
  yield* inPieces(0, values.length, (from, to) => (folded = FOLDS[func](folded, cells, from, to)));
  return func === 'avg' ? folded / (yield* countRows(values)) : folded;
}

/** How many rows have a value. */
export function* countRows(values: Float64Array): Work<number> {
  const cells = valueColumns(values);
  let count = 0;
  yield* inPieces(0, values.length, (from, to) => (count += countSamples(cells, from, to)));
  return count;
}
