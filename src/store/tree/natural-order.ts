import type { Work } from '../work.js';

/** As many items as sort in about a millisecond. */
const PIECE = 2048;

/** Orders runs of digits by their value, and all else by code unit, the same in every locale. */
export function compareNatural(a: string, b: string): number {
  let i = 0;
  let j = 0;
  while (i < a.length && j < b.length) {
    if (!isDigit(a, i) || !isDigit(b, j)) {
      const difference = a.charCodeAt(i++) - b.charCodeAt(j++);
      if (difference !== 0) return difference;
      continue;
    }
    while (a[i] === '0') i++;
    while (b[j] === '0') j++;
    let firstDifference = 0;
    for (; isDigit(a, i) && isDigit(b, j); i++, j++) {
      firstDifference ||= a.charCodeAt(i) - b.charCodeAt(j);
    }
    if (isDigit(a, i)) return 1;
    if (isDigit(b, j)) return -1;
    if (firstDifference !== 0) return firstDifference;
  }
  // What is left over decides, and then the leading zeros do.
  return a.length - i - (b.length - j) || (a < b ? -1 : Number(a > b));
}

function isDigit(text: string, index: number): boolean {
  if (index >= text.length) return false;
  const code = text.charCodeAt(index);
  return code >= 0x30 && code <= 0x39;
}

/** A merge sort, because a level can have a million names and `Array.sort` cannot pause. */
export function* sortNatural(names: readonly string[]): Work<string[]> {
  if (names.length <= PIECE) return names.toSorted(compareNatural);
  const middle = names.length >> 1;
  const left = yield* sortNatural(names.slice(0, middle));
  const right = yield* sortNatural(names.slice(middle));
  const merged: string[] = [];
  for (let i = 0, j = 0; merged.length < names.length;) {
    const takesLeft =
      j === right.length || (i < left.length && compareNatural(left[i]!, right[j]!) <= 0);
    if (merged.push(takesLeft ? left[i++]! : right[j++]!) % PIECE === 0) yield;
  }
  return merged;
}
