// Reducing a window that moves along a series. NaN is null.
//
// Taking values off a running sum would leave a spike's rounding behind, and a maximum cannot be
// taken off at all. So the series is cut into blocks as wide as the window. Each window is then the
// end of one block and the start of the next, and both parts are built up afresh.
import type { Work } from '../../base/work.js';
import { mapRows, PIECE_ROWS, sortRows } from '../pieces.js';
import {
  countValues,
  finish,
  operate,
  REDUCERS,
  type Ranking,
  type Reducer,
  type Running,
} from './reducers.js';

/** What `reduceWindows` holds for each row of the window, and for each of the series. */
export const WINDOW_BYTES_PER_ROW = 20;
export const SERIES_BYTES_PER_ROW = 16;
/** Moving so many values of a sorted window takes about as long as a piece of rows. */
const MOVES_BETWEEN_PAUSES = 4_000_000;

/** Whether a window with so many values, of which there is at least one, has a result. */
type IsEnough = (count: number) => boolean;

/** For each value after the first `width`, the reduction of the `width` before it, without nulls. */
export function* reduceWindows(
  values: Float64Array,
  width: number,
  reducer: Reducer,
  isEnough: IsEnough,
): Work<Float64Array> {
  if (reducer === REDUCERS.stddev) return yield* deviations(values, width, isEnough);
  if ('ofSorted' in reducer) return yield* rankings(values, width, reducer, isEnough);
  if (reducer !== REDUCERS.diff) return yield* folds(values, width, reducer, isEnough);
  // Differences cannot be taken in parts, but the first value and the sum can.
  const firsts = yield* folds(values, width, REDUCERS.first, isEnough);
  const sums = yield* folds(values, width, REDUCERS.sum, isEnough);
  return yield* mapRows(firsts, (first, row) => first - (sums[row]! - first));
}

function* folds(
  values: Float64Array,
  width: number,
  reducer: Running,
  isEnough: IsEnough,
): Work<Float64Array> {
  const { operation } = reducer;
  const results = new Float64Array(values.length - width).fill(NaN);
  const [ends, endCounts] = [new Float64Array(width), new Uint32Array(width)];
  for (let block = 0; block < results.length; block += width) {
    for (let at = width - 1, end = NaN, count = 0; at >= 0; at--) {
      const value = values[block + at]!;
      if (!Number.isNaN(value)) end = count++ === 0 ? value : operate(operation, value, end);
      ends[at] = end;
      endCounts[at] = count;
      if ((block + at) % PIECE_ROWS === 0) yield;
    }
    for (let at = 0, start = NaN, count = 0; at < width && block + at < results.length; at++) {
      const total = endCounts[at]! + count;
      if (total > 0 && isEnough(total)) {
        let result = count > 0 ? start : ends[at]!;
        if (count > 0 && count < total) result = operate(operation, ends[at]!, start);
        results[block + at] = finish(reducer, result, total, total);
      }
      const value = values[block + width + at]!;
      if (!Number.isNaN(value)) start = count++ === 0 ? value : operate(operation, start, value);
      if ((block + at) % PIECE_ROWS === 0) yield;
    }
  }
  return results;
}

/** Welford's running variance, which stays exact where the values are far larger than their spread. */
class Spread {
  count = 0;
  mean = 0;
  /** The sum of the squared distances from the mean. */
  squares = 0;

  add(value: number): void {
    if (Number.isNaN(value)) return;
    const distance = value - this.mean;
    this.mean += distance / ++this.count;
    this.squares += distance * (value - this.mean);
  }
}

function* deviations(values: Float64Array, width: number, isEnough: IsEnough): Work<Float64Array> {
  const results = new Float64Array(values.length - width).fill(NaN);
  const counts = new Uint32Array(width);
  const [means, squares] = [new Float64Array(width), new Float64Array(width)];
  for (let block = 0; block < results.length; block += width) {
    const [end, start] = [new Spread(), new Spread()];
    for (let at = width - 1; at >= 0; at--) {
      end.add(values[block + at]!);
      counts[at] = end.count;
      means[at] = end.mean;
      squares[at] = end.squares;
      if ((block + at) % PIECE_ROWS === 0) yield;
    }
    for (let at = 0; at < width && block + at < results.length; at++) {
      const total = counts[at]! + start.count;
      if (total > 0 && isEnough(total)) {
        const between = ((counts[at]! * start.count) / total) * (means[at]! - start.mean) ** 2;
        results[block + at] = Math.sqrt((squares[at]! + start.squares + between) / total);
      }
      start.add(values[block + width + at]!);
      if ((block + at) % PIECE_ROWS === 0) yield;
    }
  }
  return results;
}

/** A median has no parts, so this keeps the window's values in their order of size. */
function* rankings(
  values: Float64Array,
  width: number,
  { ofSorted }: Ranking,
  isEnough: IsEnough,
): Work<Float64Array> {
  const results = new Float64Array(values.length - width).fill(NaN);
  const sorted = yield* sortRows(values.subarray(0, width));
  let count = countValues(sorted, 0, width);
  const rowsBetweenPauses = Math.min(PIECE_ROWS / 4, Math.ceil(MOVES_BETWEEN_PAUSES / width));
  for (let row = 0; row < results.length; row++) {
    if (count > 0 && isEnough(count)) results[row] = ofSorted(sorted.subarray(0, count));
    const [leaving, entering] = [values[row]!, values[row + width]!];
    if (!Number.isNaN(leaving)) {
      const place = placeOf(leaving, sorted, count);
      sorted.copyWithin(place, place + 1, count--);
    }
    if (!Number.isNaN(entering)) {
      const place = placeOf(entering, sorted, count);
      sorted.copyWithin(place + 1, place, count++)[place] = entering;
    }
    if (row % rowsBetweenPauses === 0) yield;
  }
  return results;
}

/** The first of the `count` places whose value is not smaller. */
function placeOf(value: number, sorted: Float64Array, count: number): number {
  let [low, high] = [0, count];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle]! < value) low = middle + 1;
    else high = middle;
  }
  return low;
}
