// What a dashboard's variable can list. Every answer is distinct names, unescaped, in natural order.
import { findChoice } from '../../base/errors.js';
import type { Work } from '../../base/work.js';
import { matchTarget } from '../../engine/match.js';
import { listMetrics, listTagValues } from '../../engine/tags.js';
import { sortNatural } from '../../paths/natural-order.js';
import { normalizeName } from '../../paths/path.js';
import type { Store } from '../../store/store.js';
import type { Level } from '../../store/tree/level.js';
import type { Match } from '../../store/tree/match.js';

const CALL = /^(\w+)\s*\((.*)\)$/s;

const LISTS = {
  names: (store, pattern) => listNames(store, pattern),
  levels: (store, pattern) => listNames(store, pattern, 'level'),
  stored: (store, pattern) => listNames(store, pattern, 'series'),
  *metrics(store, pattern) {
    return yield* listMetrics(pattern.trim() ? yield* matchLevels(store, pattern) : [store.root]);
  },
  *tag_values(store, text) {
    const comma = text.lastIndexOf(',');
    const levels = comma < 0 ? [store.root] : yield* matchLevels(store, text.slice(0, comma));
    return yield* listTagValues(levels, normalizeName(text.slice(comma + 1).trim()));
  },
} satisfies Record<string, (store: Store, argument: string) => Work<string[]>>;

const LIST_NAMES = Object.keys(LISTS) as (keyof typeof LISTS)[];

/** Returns nothing if the query is not a call, such as `metrics(fritz.*)`. */
export function listByCall(store: Store, query: string): Work<string[]> | undefined {
  const [, typed, argument = ''] = CALL.exec(query.trim()) ?? [];
  const name = findChoice(typed, LIST_NAMES);
  return name && LISTS[name](store, argument);
}

/** The last segments of a pattern's matches. */
export function* listNames(store: Store, pattern: string, only?: Match['kind']): Work<string[]> {
  const names = new Set<string>();
  for (const { name, kind } of yield* matchTarget(store, pattern)) {
    if (only === undefined || kind === only) names.add(name);
    yield;
  }
  return yield* sortNatural([...names]);
}

function* matchLevels(store: Store, pattern: string): Work<Level[]> {
  const levels: Level[] = [];
  for (const { level, name, kind } of yield* matchTarget(store, pattern)) {
    const child = kind === 'level' ? level.children.get(name) : undefined;
    if (child) levels.push(child);
    yield;
  }
  return levels;
}
