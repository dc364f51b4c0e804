// Arithmetic along one series, in place where it can be. NaN is null.
import type { Work } from '../../base/work.js';
import { inPieces, mapRows, PIECE_ROWS } from '../pieces.js';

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

/**
 * For each value after the first `width`, the average of the `width` before it. Taking values off a
 * running sum would leave a spike's rounding behind. So each window is the end of one block of that
 * width and the start of the next, and both are added up afresh.
 */
export function* averageWindows(
  values: Float64Array,
  width: number,
  leastShare: number,
): Work<Float64Array> {
  const averages = new Float64Array(values.length - width).fill(NaN);
  const [sums, counts] = [new Float64Array(width), new Uint32Array(width)];
  for (let block = 0; width > 0 && block < averages.length; block += width) {
    for (let at = width - 1, sum = 0, count = 0; at >= 0; at--) {
      sums[at] = sum += values[block + at] || 0;
      counts[at] = count += Number(!Number.isNaN(values[block + at]));
      if ((block + at) % PIECE_ROWS === 0) yield;
    }
    for (let at = 0, sum = 0, count = 0; at < width && block + at < averages.length; at++) {
      const filled = counts[at]! + count;
      if (filled / width >= leastShare) averages[block + at] = (sums[at]! + sum) / filled;
      sum += values[block + width + at] || 0;
      count += Number(!Number.isNaN(values[block + width + at]));
      if ((block + at) % PIECE_ROWS === 0) yield;
    }
  }
  return averages;
}

/** Makes each Float the decimal that was sent, if that had up to 7 digits, for sums that need more. */
export function restoreDecimals(values: Float64Array): Work {
  return inPieces(0, values.length, (from, to) => {
    for (let row = from; row < to; row++) {
      const value = values[row]!;
      const scale = 10 ** Math.max(0, 6 - Math.floor(Math.log10(Math.abs(value))));
      const decimal = Math.round(value * scale) / scale;
      if (Math.fround(decimal) === value) values[row] = decimal;
    }
  });
}
