// What `/search` and a dashboard's variable can list. Each list is in natural order, without repeats.
import { findChoice } from '../../base/errors.js';
import { ready, type Work } from '../../base/work.js';
import { sortNatural } from '../../paths/natural-order.js';
import { formatPath, normalizeName } from '../../paths/path.js';
import type { NodeKind } from '../../query/descriptions.js';
import type { Querier } from '../../query/querier.js';
import type { Path, PatternSelector } from '../../query/selectors.js';
import { trimTarget, withPattern } from '../../query/typed-patterns.js';
import type { Truncate } from './builder.js';

const CALL = /^(\w+)\s*\((.*)\)$/s;

const LISTS = {
  names: (querier, pattern) => listNames(querier, pattern),
  levels: (querier, pattern) => listNames(querier, pattern, 'level'),
  stored: (querier, pattern) => listNames(querier, pattern, 'series'),
  metrics: (querier, pattern) => querier.listMetrics(pattern.trim() ? { pattern } : []),
  tag_values(querier, text) {
    const comma = text.lastIndexOf(',');
    const within: Path | PatternSelector = comma < 0 ? [] : { pattern: text.slice(0, comma) };
    return querier.listTagValues(normalizeName(text.slice(comma + 1).trim()), within);
  },
} satisfies Record<string, (querier: Querier, argument: string) => Work<string[]>>;

const LIST_NAMES = Object.keys(LISTS) as (keyof typeof LISTS)[];

/** Returns nothing if the query is not a call, such as `metrics(fritz.*)`. */
export function listByCall(querier: Querier, query: string): Work<string[]> | undefined {
  const [, typed, argument = ''] = CALL.exec(query.trim()) ?? [];
  const name = findChoice(typed, LIST_NAMES);
  return name && LISTS[name](querier, argument);
}

/** The last segments of a pattern's matches. */
export function* listNames(querier: Querier, pattern: string, only?: NodeKind): Work<string[]> {
  const names = new Set<string>();
  for (const { segments, kind } of yield* querier.findNodes({ pattern })) {
    if (only === undefined || kind === only) names.add(segments.at(-1)!);
    yield;
  }
  return yield* sortNatural([...names]);
}

/** The paths that a pattern matches, or the series whose path starts with a plain text. */
export function* searchPaths(querier: Querier, target: string, truncate: Truncate): Work<string[]> {
  const { limits } = querier;
  const text = trimTarget(limits, target);
  // A prefix may be empty or end in a dot. The added letter makes it a complete path to parse.
  if (yield* withPattern(limits, `${text}x`, 'escaped', ({ isPlain }) => ready(isPlain))) {
    return truncate(yield* querier.listByPrefix(text, limits['listed-series'] + 1));
  }
  const paths: string[] = [];
  for (const { segments } of yield* querier.findNodes({ pattern: text })) {
    const path = formatPath(segments);
    if (path !== paths.at(-1)) paths.push(path);
    yield;
  }
  return paths;
}
