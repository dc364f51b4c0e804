// Choosing levels by their depth, as a person does from lists: a cluster, a host, a level in it.
import type { Work } from '../base/work.js';
import { sortNatural } from '../paths/natural-order.js';
import type { NameMatcher } from '../query/names.js';
import type { Level } from '../store/tree/level.js';

const LEVELS_BETWEEN_PAUSES = 64;

/** For each depth, which levels are wanted: by their name, or by their kind, such as `core`. */
export type Selection = readonly (NameMatcher | undefined)[];

/** The levels at the selection's last depth, in natural order. */
export function* chooseLevels(level: Level, selection: Selection, depth = 0): Work<Level[]> {
  if (depth === selection.length) return [level];
  const isWanted = selection[depth];
  const names: string[] = [];
  let visited = 0;
  for (const { name, ownTags } of level.children.values()) {
    const kind = ownTags.type;
    if (!isWanted || isWanted(name) || (kind !== undefined && isWanted(kind))) names.push(name);
    if (isWanted || ++visited % LEVELS_BETWEEN_PAUSES === 0) yield;
  }
  const levels: Level[] = [];
  for (const name of yield* sortNatural(names)) {
    const child = level.children.get(name);
    for (const found of child ? yield* chooseLevels(child, selection, depth + 1) : []) {
      levels.push(found);
    }
    yield;
  }
  return levels;
}

/** What can be chosen next beneath `levels`, where the metric is, if one is given. */
export function* listChoices(
  levels: readonly Level[],
  metric: string | undefined,
): Work<{ kinds: string[]; names: string[] }> {
  const kinds = new Set<string>();
  const names = new Set<string>();
  let visited = 0;
  for (const level of levels) {
    for (const child of level.children.values()) {
      if (++visited % LEVELS_BETWEEN_PAUSES === 0) yield;
      if (metric !== undefined && !child.reaches(metric)) continue;
      names.add(child.name);
      if (child.ownTags.type !== undefined) kinds.add(child.ownTags.type);
    }
    yield;
  }
  return { kinds: yield* sortNatural([...kinds]), names: yield* sortNatural([...names]) };
}
