// Searching the tree for what can be drawn.
import type { Work } from '../../base/work.js';
import { matchTarget } from '../../engine/match.js';
import { sortNatural } from '../../paths/natural-order.js';
import { normalizeName } from '../../paths/path.js';
import type { Store } from '../../store/store.js';
import type { Level } from '../../store/tree/level.js';
import { entryOf, namesIn, type Entry } from './listing.js';

const WILDCARD = /[*?[{(]/;

/** What the text matches as a pattern, or else the paths that have each of its words. */
export function* findEntries(store: Store, text: string, most: number): Work<Entry[]> {
  if (WILDCARD.test(text)) {
    const matches = (yield* matchTarget(store, text)).filter(({ kind }) => kind !== 'level');
    if (matches.length > 0) return matches.slice(0, most).map(entryOf);
  }
  const words = new Set(fold(normalizeName(text)).split(/\s+/).filter(Boolean));
  return words.size === 0 ? [] : yield* findByWords(store.root, [...words], most);
}

/** Depth by depth, so that one host's threads do not crowd out the other hosts. */
function* findByWords(root: Level, words: readonly string[], most: number): Work<Entry[]> {
  const found: Entry[] = [];
  const open = [{ level: root, prefix: '' }];
  for (const { level, prefix } of open) {
    const missing = words.filter((word) => !prefix.includes(word));
    const isHit = (name: string): boolean =>
      missing.every((word) => (prefix + fold(name)).includes(word));
    // The root's roll-ups would add up clusters that have nothing to do with each other.
    for (const kind of level === root ? (['series'] as const) : (['series', 'roll-up'] as const)) {
      const hits: string[] = [];
      for (const name of namesIn(level, kind)) {
        if (isHit(name)) hits.push(name);
        yield;
      }
      for (const name of yield* sortNatural(hits)) {
        if (found.push(entryOf({ level, name, kind })) === most) return found;
      }
    }
    for (const name of yield* sortNatural(namesIn(level, 'level'))) {
      const child = level.children.get(name);
      if (child) open.push({ level: child, prefix: `${prefix}${fold(name)}.` });
      yield;
    }
  }
  return found;
}

/** Without case and backslashes, a path is found as it is typed and as it is printed. */
function fold(text: string): string {
  return text.toLowerCase().replaceAll('\\', '');
}
