// What a dashboard's variable can list. Each list is in natural order, without repeats.
import { findChoice } from '../base/errors.js';
import type { Work } from '../base/work.js';
import { sortNatural } from '../paths/natural-order.js';
import { normalizeName } from '../paths/path.js';
import type { NodeKind } from './descriptions.js';
import type { TreeQuerier } from './querier.js';
import type { PatternSelector } from './selectors.js';

const CALL = /^(\w+)\s*\((.*)\)$/s;

/** Reads a pattern in a protocol's own way. */
type SelectorOf = (pattern: string) => PatternSelector;
type List = (querier: TreeQuerier, argument: string, selectorOf: SelectorOf) => Work<string[]>;

const LISTS = {
  names: (querier, pattern, selectorOf) => listNames(querier, selectorOf(pattern)),
  levels: (querier, pattern, selectorOf) => listNames(querier, selectorOf(pattern), 'level'),
  stored: (querier, pattern, selectorOf) => listNames(querier, selectorOf(pattern), 'series'),
  metrics: (querier, pattern, selectorOf) =>
    querier.listMetrics(pattern.trim() ? selectorOf(pattern) : []),
  tag_values(querier, text, selectorOf) {
    const comma = text.lastIndexOf(',');
    const within = comma < 0 ? [] : selectorOf(text.slice(0, comma));
    return querier.listTagValues(normalizeName(text.slice(comma + 1).trim()), within);
  },
} satisfies Record<string, List>;

const LIST_NAMES = Object.keys(LISTS) as (keyof typeof LISTS)[];

/** Returns nothing if the query is not a call, such as `metrics(fritz.*)`. */
export function listByCall(
  querier: TreeQuerier,
  query: string,
  selectorOf: SelectorOf = (pattern) => ({ pattern }),
): Work<string[]> | undefined {
  const [, typed, argument = ''] = CALL.exec(query.trim()) ?? [];
  const name = findChoice(typed, LIST_NAMES);
  return name && LISTS[name](querier, argument, selectorOf);
}

/** The last segments of a pattern's matches. */
export function* listNames(
  querier: TreeQuerier,
  selector: PatternSelector,
  only?: NodeKind,
): Work<string[]> {
  const names = new Set<string>();
  for (const { segments, kind } of yield* querier.findNodes(selector)) {
    if (only === undefined || kind === only) names.add(segments.at(-1)!);
    yield;
  }
  return yield* sortNatural([...names]);
}
