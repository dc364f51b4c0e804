// Choosing levels by their depth, as a person does from lists: a cluster, a host, a level in it.
import type { Work } from '../base/work.js';
import { sortNatural } from '../paths/natural-order.js';
import type { LevelChoices } from '../query/querier.js';
import type { LevelChoice } from '../query/selectors.js';
import { matchNames, type NameMatcher } from '../query/typed-patterns.js';
import type { Level } from '../store/tree/level.js';
import type { Tree } from './tree.js';

const LEVELS_BETWEEN_PAUSES = 64;

/** The levels at the depth of the last choice, in natural order. */
export function* chooseLevels(store: Tree, choices: readonly LevelChoice[]): Work<Level[]> {
  const matchers: (NameMatcher | undefined)[] = [];
  for (const values of choices) {
    matchers.push(values.length > 0 ? yield* matchNames(store.limits, values) : undefined);
  }
  return yield* descend(store.root, matchers);
}

function* descend(level: Level, matchers: readonly (NameMatcher | undefined)[]): Work<Level[]> {
  if (matchers.length === 0) return [level];
  const [isWanted, ...deeper] = matchers;
  const names: string[] = [];
  let visited = 0;
  for (const { name, ownTags } of level.children.values()) {
    const type = ownTags.type;
    if (!isWanted || isWanted(name) || (type !== undefined && isWanted(type))) names.push(name);
    if (isWanted || ++visited % LEVELS_BETWEEN_PAUSES === 0) yield;
  }
  const levels: Level[] = [];
  for (const name of yield* sortNatural(names)) {
    const child = level.children.get(name);
    for (const found of child ? yield* descend(child, deeper) : []) {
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
): Work<LevelChoices> {
  const types = new Set<string>();
  const names = new Set<string>();
  let visited = 0;
  for (const level of levels) {
    for (const child of level.children.values()) {
      if (++visited % LEVELS_BETWEEN_PAUSES === 0) yield;
      if (metric !== undefined && !child.reaches(metric)) continue;
      names.add(child.name);
      if (child.ownTags.type !== undefined) types.add(child.ownTags.type);
    }
    yield;
  }
  return { types: yield* sortNatural([...types]), names: yield* sortNatural([...names]) };
}
