import type { Work } from '../../base/work.js';
import { PIECE_ROWS } from '../../query/pieces.js';

/**
 * Picks `count` of the values by Largest-Triangle-Three-Buckets (Steinarsson, 2013), which keeps
 * peaks. A bucket without any value gives NaN.
 */
export function* thin(values: Float64Array, count: number): Work<Float64Array> {
  const last = values.length - 1;
  const picked = new Float64Array(count);
  picked[count - 1] = values[last]!;
  picked[0] = values[0]!;
  const startOf = (bucket: number): number =>
    Math.min(Math.floor((bucket * (last - 1)) / (count - 2)) + 1, last + 1);

  let previous = 0;
  for (let bucket = 0; bucket < count - 2; bucket++) {
    const [from, to] = [startOf(bucket), startOf(bucket + 1)];
    const next = centreOf(values, to, startOf(bucket + 2));
    // Next to a gap, a missing corner of the triangle takes the height of one that is known.
    const knownY = [values[previous]!, next.y, centreOf(values, from, to).y].find(Number.isFinite);
    const previousY = Number.isNaN(values[previous]) ? knownY! : values[previous]!;
    const nextY = Number.isNaN(next.y) ? knownY! : next.y;
    let best = from;
    let largest = -1;
    for (let index = from; index < to; index++) {
      const area = Math.abs(
        (previous - next.x) * (values[index]! - previousY) -
          (previous - index) * (nextY - previousY),
      );
      if (area > largest) [best, largest] = [index, area];
      if (index % PIECE_ROWS === 0) yield;
    }
    picked[bucket + 1] = values[best]!;
    previous = best;
  }
  return picked;
}

function centreOf(values: Float64Array, from: number, to: number): { x: number; y: number } {
  let sum = 0;
  let count = 0;
  for (let index = from; index < to; index++) {
    if (Number.isNaN(values[index])) continue;
    sum += values[index]!;
    count++;
  }
  return { x: (from + to - 1) / 2, y: sum / count };
}
