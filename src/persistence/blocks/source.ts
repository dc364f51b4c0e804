// What blocks and heads have in common, for those who read or merge them.
import type { RangeMs } from '../../base/columns.js';
import type { Work } from '../../base/work.js';
import type { Pages } from './block-file.js';
import type { Chunk, Kind, Stretch } from './chunk.js';

/** Some of a series' chunks, which are loaded together, in the order in which they were written. */
export interface Group extends Stretch {
  load(): Work<readonly Chunk[]>;
}

export interface ChunkSource {
  /** Adds the groups of a series that touch a range to a list. Without a kind, it adds those of all. */
  findGroups(
    id: number,
    kind: Kind | undefined,
    range: RangeMs,
    pages: Pages,
    found: Group[],
  ): Work;
  /** The lowest number from `id` on of a series with chunks here, or Infinity. */
  nextId(id: number, pages: Pages): Work<number>;
}

export const ALL_MS: RangeMs = { fromMs: -Infinity, toMs: Infinity };

export function touches(
  { firstMs, lastMs }: Omit<Stretch, 'kind'>,
  { fromMs, toMs }: RangeMs,
): boolean {
  return firstMs < toMs && lastMs >= fromMs;
}

/** The groups of a series in all sources, in the order in which they were written. */
export function* findGroups(
  sources: readonly ChunkSource[],
  id: number,
  kind: Kind | undefined,
  range: RangeMs,
  pages: Pages,
): Work<Group[]> {
  const found: Group[] = [];
  for (const source of sources) yield* source.findGroups(id, kind, range, pages, found);
  return found;
}

/** The chunks of some groups that touch a range. */
export function* loadChunks(groups: readonly Group[], range = ALL_MS): Work<Chunk[]> {
  const chunks: Chunk[] = [];
  for (const group of groups) {
    for (const chunk of yield* group.load()) if (touches(chunk, range)) chunks.push(chunk);
  }
  return chunks;
}

/** The first of `length` indexes whose number is not below `id`, or else the length. The numbers must rise. */
export function searchIds(length: number, idAt: (index: number) => number, id: number): number {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (idAt(middle) < id) low = middle + 1;
    else high = middle;
  }
  return low;
}
