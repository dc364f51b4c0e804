// The series that a search finds, in the natural order of their paths.
import { holdObjects } from '../../base/memory-meter.js';
import { sortBy } from '../../base/sorting.js';
import type { MemoryWork } from '../../base/work.js';
import { compareNatural, sortNatural } from '../../paths/natural-order.js';
import { formatSegment } from '../../paths/path.js';
import type { ListOptions } from '../../query/querier.js';
import type { Level } from '../../store/tree/level.js';
import type { Match } from '../../store/tree/match.js';
import type { TagSearch } from './search.js';

/** A match, and the node and the printed path that a listing makes of it. */
const MATCH_BYTES = 300;
/** Up to so many series, finding all and sorting them is quicker than going through the tree in order. */
const MAX_SORTED_SERIES = 5000;

export function* findSeries(search: TagSearch): MemoryWork<Match[]> {
  const matches: Match[] = [];
  yield* search.scan(search.region, {
    take(level, name) {
      matches.push({ level, name, kind: 'series' });
      holdObjects(MATCH_BYTES);
      return 'next series';
    },
  });
  return yield* sortBy(matches, compareMatches);
}

/** The first printed paths with a prefix. */
export function* listPaths(search: TagSearch, options: ListOptions): MemoryWork<string[]> {
  const { prefix = '', limit = Infinity } = options;
  const paths: string[] = [];
  const add = (path: string): void => {
    if (paths.length < limit && path.startsWith(prefix)) paths.push(path);
  };

  function* descend(level: Level, above: string): MemoryWork {
    const names = new Set<string>();
    for (const entries of [level.series, level.children]) {
      for (const name of entries.keys()) {
        if (search.isPauseDue()) yield;
        const start = `${above}${formatSegment(name)}.`;
        if (start.startsWith(prefix) || prefix.startsWith(start)) names.add(name);
      }
    }
    for (const name of yield* sortNatural([...names])) {
      if (paths.length >= limit) return;
      if (search.isPauseDue()) yield;
      const [path, child] = [above + formatSegment(name), level.children.get(name)];
      if (level.series.has(name) && search.passes(level, name)) add(path);
      if (child && search.mayPassIn(child)) yield* descend(child, `${path}.`);
    }
  }

  if (search.regionSize > MAX_SORTED_SERIES) yield* descend(search.root, '');
  else for (const { level, name } of yield* findSeries(search)) add(level.pathTo(name));
  return paths;
}

export function* countSeries(search: TagSearch): MemoryWork<number> {
  let count = 0;
  yield* search.scan(search.region, {
    take() {
      count++;
      return 'next series';
    },
  });
  return count;
}

/** Segment by segment, as a pattern's matches are ordered. */
function compareMatches(first: Match, second: Match): number {
  if (first.level === second.level) return compareNatural(first.name, second.name);
  const [above, otherAbove] = [first.level.lineage, second.level.lineage];
  let depth = 0;
  while (above[depth] === otherAbove[depth]) depth++;
  const [name, otherName] = [
    above[depth]?.name ?? first.name,
    otherAbove[depth]?.name ?? second.name,
  ];
  return compareNatural(name, otherName) || above.length - otherAbove.length;
}
