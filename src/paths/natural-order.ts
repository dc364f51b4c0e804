import { sortBy } from '../base/sorting.js';
import type { MemoryWork } from '../base/work.js';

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

export function sortNatural(names: readonly string[]): MemoryWork<string[]> {
  return sortBy(names, compareNatural);
}
