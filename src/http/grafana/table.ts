import { collectWarnings } from '../../base/warnings.js';
import type { Work } from '../../base/work.js';
import type { JsonWriter } from '../../system/json-writer.js';
import { metaOf } from './notices.js';

export interface Column {
  readonly text: string;
  readonly type: 'time' | 'string' | 'number' | 'other';
  readonly unit?: string;
}

export interface TableHead {
  readonly name: string;
  readonly refId: string | undefined;
  readonly columns: readonly Column[];
}

/**
 * Writes one table of an answer to `/query`, with a row for each item. The rows' own warnings are
 * added to those that are given.
 */
export function* writeTable<Item>(
  head: TableHead,
  items: readonly Item[],
  rowOf: (item: Item) => Work<readonly unknown[]>,
  json: JsonWriter,
  earlierWarnings: readonly string[] = [],
): Work {
  const warnings = [...earlierWarnings];
  json.openObject({ type: 'table', ...head }, 'rows');
  yield* json.array(items, function* (item) {
    json.raw(JSON.stringify(yield* collectWarnings(rowOf(item), warnings)));
  });
  const meta = metaOf(warnings);
  json.raw(meta ? `,"meta":${JSON.stringify(meta)}}` : '}');
}
