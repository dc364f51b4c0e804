import type { MemoryWork } from './work.js';

/** As many items as sort in about a millisecond. */
const PIECE = 2048;

/** A stable merge sort, because a level can have a million names and `Array.sort` cannot pause. */
export function* sortBy<T>(items: readonly T[], compare: (a: T, b: T) => number): MemoryWork<T[]> {
  if (items.length <= PIECE) return items.toSorted(compare);
  const middle = items.length >> 1;
  const left = yield* sortBy(items.slice(0, middle), compare);
  const right = yield* sortBy(items.slice(middle), compare);
  const merged: T[] = [];
  for (let i = 0, j = 0; merged.length < items.length;) {
    const takesLeft = j === right.length || (i < left.length && compare(left[i]!, right[j]!) <= 0);
    if (merged.push(takesLeft ? left[i++]! : right[j++]!) % PIECE === 0) yield;
  }
  return merged;
}
