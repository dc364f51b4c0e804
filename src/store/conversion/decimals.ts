// A Float is printed with no more digits than it has, as 451.3. As a double it would show as
// 451.29998779296875, so on its way into a raw series of doubles it becomes what was printed.
import { shortestFloat } from '../../base/floats.js';
import type { Summary } from '../rings/summary-ring.js';
import { MAX_EXACT_FLOAT } from '../storage-types.js';

/** A Float times this power of ten is still exact as a double. */
const MAX_EXACT_SCALE = 1e12;

/** `shortestFloat`, with a fast path that makes no strings, as an upgrade converts every cell. */
export function decimalOf(float: number): number {
  const magnitude = Math.abs(float);
  for (let scale = 1; scale <= MAX_EXACT_SCALE && magnitude <= MAX_EXACT_FLOAT; scale *= 10) {
    const candidate = Math.round(magnitude * scale) / scale;
    if (Math.fround(candidate) === magnitude) return float < 0 ? -candidate : candidate;
  }
  return shortestFloat(float);
}

/** A summary of Floats, with the minimum, the maximum and the average that were printed. */
export function decimalSummary({ min, max, sum, count }: Summary): Summary {
  const average = decimalOf(Math.fround(sum / count));
  return { min: decimalOf(min), max: decimalOf(max), sum: sumFor(average, count), count };
}

/** A sum that gives this average again. Where no double does, the average is off in its last bit. */
function sumFor(average: number, count: number): number {
  const sum = average * count;
  const step = sum * Number.EPSILON * 0.625;
  return [sum, sum + step, sum - step].find((one) => one / count === average) ?? sum;
}
