// The tree as a person browses and searches it.
import type { Work } from '../../base/work.js';
import { formatPath, parsePath } from '../../paths/path.js';
import type { NodeKind, TreeNode } from '../../query/descriptions.js';
import type { Querier } from '../../query/querier.js';
import type { JsonWriter } from '../../system/json-writer.js';
import type { Entry, Found, Listing, Part } from '../../ui/answers.js';

const WILDCARD = /[*?[{(]/;
/** The parts of a level's listing, by their keys. */
const PARTS: Record<keyof Listing, NodeKind> = {
  series: 'series',
  rollUps: 'roll-up',
  levels: 'level',
};

/** The empty path is the root. A level that does not exist is listed as empty. */
export function writeLevel(querier: Querier, path: string, limit: number, json: JsonWriter): Work {
  const level = path === '' ? [] : parsePath(path);
  return json.object(Object.keys(PARTS), function* (key) {
    const listing = yield* querier.listLevel(level, PARTS[key as keyof Listing], limit);
    yield* writeEntries({ total: listing?.total ?? 0 }, listing?.nodes ?? [], json);
  });
}

export function* writeFound(querier: Querier, text: string, limit: number, json: JsonWriter): Work {
  const found = yield* find(querier, text, limit + 1);
  yield* writeEntries({ hasMore: found.length > limit }, found.slice(0, limit), json);
}

/** Tries the text as a pattern. If that matches nothing, finds the paths that have all its words. */
function* find(querier: Querier, text: string, limit: number): Work<TreeNode[]> {
  const nodes = WILDCARD.test(text) ? yield* querier.findNodes({ pattern: text }) : [];
  const readable = nodes.filter(({ kind }) => kind !== 'level');
  return readable.length > 0 ? readable : yield* querier.searchWords(text, limit);
}

function* writeEntries(
  head: Omit<Part, 'entries'> | Omit<Found, 'entries'>,
  nodes: readonly TreeNode[],
  json: JsonWriter,
): Work {
  json.openObject(head, 'entries');
  yield* json.list(nodes, ({ kind, segments, unit, count }): Entry => {
    return { kind, name: segments.at(-1)!, path: formatPath(segments), unit, count };
  });
  json.raw('}');
}
