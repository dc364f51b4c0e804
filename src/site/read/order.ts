// Merging the lists of several shares into the order in which one store gives them.
import { holdObjects } from '../../base/memory-meter.js';
import type { Work } from '../../base/work.js';
import { compareNatural, sortNatural } from '../../paths/natural-order.js';
import type { Path } from '../../query/selectors.js';

/** What a name takes in a set and in the lists that sort it. */
const NAME_BYTES = 100;

/** Segment by segment, as a pattern's matches are ordered. */
export function comparePaths(a: Path, b: Path): number {
  for (let depth = 0; depth < a.length && depth < b.length; depth++) {
    if (a[depth] !== b[depth]) return compareNatural(a[depth]!, b[depth]!);
  }
  return a.length - b.length;
}

export function compareByDepth(a: Path, b: Path): number {
  return a.length - b.length || comparePaths(a, b);
}

/** In natural order, and each once. */
export function* mergeNames(names: readonly string[], limit = Infinity): Work<string[]> {
  holdObjects(NAME_BYTES * names.length);
  const distinct = new Set<string>();
  for (const [index, name] of names.entries()) {
    distinct.add(name);
    if (index % 1024 === 0) yield;
  }
  return (yield* sortNatural([...distinct])).slice(0, limit);
}
