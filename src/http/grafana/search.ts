// `POST /search`, from which the older plugin's editor completes what a person types.
import { ready, type Work } from '../../base/work.js';
import { sortNatural } from '../../paths/natural-order.js';
import { formatPath } from '../../paths/path.js';
import type { TreeNode } from '../../query/descriptions.js';
import type { Querier } from '../../query/querier.js';
import { trimTarget, withPattern } from '../../query/typed-patterns.js';
import type { Truncate } from './builder.js';

/** The paths that a pattern matches, or the series and roll-ups whose path has a plain text. */
export function* searchPaths(querier: Querier, target: string, truncate: Truncate): Work<string[]> {
  const { limits } = querier;
  const text = trimTarget(limits, target);
  // A plain text may be empty, or start or end with a dot. The added letters make it a path to parse.
  if (yield* withPattern(limits, `x${text}x`, 'escaped', ({ isPlain }) => ready(isPlain))) {
    return yield* searchText(querier, text, truncate);
  }
  return yield* pathsOf(yield* querier.findNodes({ pattern: text }));
}

/** The paths that start with the text come first. A list that is cut keeps those near the root. */
function* searchText(querier: Querier, text: string, truncate: Truncate): Work<string[]> {
  const limit = querier.limits['listed-series'] + 1;
  const found = yield* pathsOf(yield* querier.searchWords(text, limit));
  const start = text.toLowerCase();
  const starting = new Set([
    ...found.filter((path) => path.slice(0, start.length).toLowerCase() === start),
    ...(yield* querier.listByPrefix(text, limit)),
  ]);
  const kept = truncate([...new Set([...starting, ...found])]);
  return [
    ...(yield* sortNatural(kept.slice(0, starting.size))),
    ...(yield* sortNatural(kept.slice(starting.size))),
  ];
}

function* pathsOf(nodes: readonly TreeNode[]): Work<string[]> {
  const paths: string[] = [];
  for (const { segments } of nodes) {
    const path = formatPath(segments);
    if (path !== paths.at(-1)) paths.push(path);
    yield;
  }
  return paths;
}
