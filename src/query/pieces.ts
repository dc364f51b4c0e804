// Loops over the rows of a series, which can be millions, in pieces with a pause after each.
import type { Work } from '../base/work.js';

/** The slowest loop, and a sort, take about two milliseconds for so many rows. */
export const PIECE_ROWS = 16_384;

/** Calls `visit` for consecutive ranges that cover `from` up to `to`. */
export function* inPieces(
  from: number,
  to: number,
  visit: (from: number, to: number) => void,
): Work {
  for (let start = from; start < to; start += PIECE_ROWS) {
    visit(start, Math.min(to, start + PIECE_ROWS));
    yield;
  }
}

/** Replaces each value in place, from the first to the last, and returns the array. */
export function* mapRows(
  values: Float64Array,
  map: (value: number, row: number) => number,
): Work<Float64Array> {
  yield* inPieces(0, values.length, (from, to) => {
    for (let row = from; row < to; row++) values[row] = map(values[row]!, row);
  });
  return values;
}

/** A sorted copy, with NaN last. Sorted pieces are merged, as `sort` cannot pause. */
export function* sortRows(values: Float64Array): Work<Float64Array> {
  const { length } = values;
  let sorted = values.slice();
  let merged = new Float64Array(length);
  yield* inPieces(0, length, (from, to) => sorted.subarray(from, to).sort());
  for (let width = PIECE_ROWS; width < length; width *= 2) {
    for (let start = 0; start < length; start += 2 * width) {
      const [middle, end] = [Math.min(length, start + width), Math.min(length, start + 2 * width)];
      let [left, right] = [start, middle];
      yield* mapRows(merged.subarray(start, end), () => {
        const isLeftNext =
          right === end ||
          (left < middle && (sorted[left]! <= sorted[right]! || Number.isNaN(sorted[right])));
        return sorted[isLeftNext ? left++ : right++]!;
      });
    }
    [sorted, merged] = [merged, sorted];
  }
  return sorted;
}
