// Arithmetic along one series, in place where it can be. NaN is null.
import type { Work } from '../../base/work.js';
import { inPieces, mapRows } from '../pieces.js';

/** The change from each value to the next. */
export function* differentiate(
  values: Float64Array,
  difference = (previous: number, value: number) => value - previous,
): Work {
  let previous = NaN;
  yield* mapRows(values, (value) => {
    const change = difference(previous, value);
    previous = value;
    return change;
  });
}

/** How much a counter has risen. Where it has fallen, only its bounds can tell. */
export function* increases(
  values: Float64Array,
  max: number | undefined,
  min: number | undefined,
): Work {
  yield* inPieces(0, values.length, (from, to) => {
    for (let row = from; row < to; row++) {
      if (values[row]! > (max ?? Infinity) || values[row]! < (min ?? -Infinity)) values[row] = NaN;
    }
  });
  let before = NaN;
  yield* inPieces(0, values.length, (from, to) => {
    let previous = before;
    for (let row = from; row < to; row++) {
      const value = values[row]!;
      if (!(value < previous)) values[row] = value - previous;
      else if (max === undefined) values[row] = value - (min ?? NaN);
      else values[row] = max - previous + 1 + value - (min ?? 0);
      previous = value;
    }
    before = previous;
  });
}

export function* accumulate(values: Float64Array): Work {
  let total = 0;
  yield* mapRows(values, (value) => (Number.isNaN(value) ? value : (total += value)));
}

/** Fills each gap of at most `maxGap` rows with the value before it, which may be from a row below 0. */
export function* fillGaps(
  values: Float64Array,
  maxGap: number,
  before = { row: -1, value: NaN },
): Work {
  let { row: lastRow, value: lastValue } = before;
  yield* inPieces(0, values.length + 1, (from, to) => {
    for (let row = from; row < to; row++) {
      if (row < values.length && Number.isNaN(values[row])) continue;
      const gap = row - lastRow - 1;
      if (gap > 0 && gap <= maxGap) values.fill(lastValue, Math.max(0, lastRow + 1), row);
      lastRow = row;
      lastValue = values[row] ?? NaN;
    }
  });
}

/** Joins the values around each gap of at most `maxGap` rows by a straight line. */
export function* interpolateGaps(values: Float64Array, maxGap: number): Work {
  let [lastRow, nextRow] = [-1, 0];
  yield* mapRows(values, (value, row) => {
    if (!Number.isNaN(value)) {
      lastRow = row;
      return value;
    }
    nextRow = Math.max(nextRow, row);
    while (Number.isNaN(values[nextRow])) nextRow++;
    if (lastRow < 0 || nextRow === values.length || nextRow - lastRow - 1 > maxGap) return NaN;
    const [before, after] = [values[lastRow]!, values[nextRow]!];
    return before + ((row - lastRow) * (after - before)) / (nextRow - lastRow);
  });
}

/** Gives 1 for a value that differs from the last one before it, and 0 for all other rows. */
export function* markChanges(values: Float64Array): Work {
  let previous = NaN;
  yield* mapRows(values, (value) => {
    if (Number.isNaN(value)) return 0;
    const isChange = value !== previous && !Number.isNaN(previous);
    previous = value;
    return Number(isChange);
  });
}

/** Makes each Float the decimal that was sent, if that had up to 7 digits, for sums that need more. */
export function restoreDecimals(values: Float64Array): Work {
  return inPieces(0, values.length, (from, to) => {
    for (let row = from; row < to; row++) values[row] = restoreDecimal(values[row]!);
  });
}

export function restoreDecimal(value: number): number {
  const scale = 10 ** Math.max(0, 6 - Math.floor(Math.log10(Math.abs(value))));
  const decimal = Math.round(value * scale) / scale;
  return Math.fround(decimal) === value ? decimal : value;
}
