import type { Work } from '../../base/work.js';
import type { LevelSelector } from '../../paths/level-selector.js';
import { sortNatural } from '../../paths/natural-order.js';
import { normalizeName } from '../../paths/path.js';
import type { Level } from './level.js';

/** Each level once, however often it is named. Those of a `*` are in natural order. */
export function* selectLevels(root: Level, selector: LevelSelector): Work<Level[]> {
  let levels = [root];
  for (const element of selector) {
    const next = new Set<Level>();
    for (const { children } of levels) {
      const names = element === '*' ? yield* sortNatural([...children.keys()]) : [element].flat();
      for (const name of names) {
        const child = children.get(normalizeName(name));
        if (child) next.add(child);
        yield;
      }
    }
    if (next.size === 0) return [];
    levels = [...next];
  }
  return levels;
}
