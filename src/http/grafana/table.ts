import type { Work } from '../../base/work.js';
import type { JsonWriter } from '../../system/json-writer.js';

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

/** Writes one table of an answer to `/query`. A row that is undefined is a pause. */
export function* writeTable(
  head: TableHead,
  rows: Iterable<readonly unknown[] | undefined>,
  json: JsonWriter,
): Work {
  json.openObject({ type: 'table', ...head }, 'rows');
  yield* json.list(rows);
  json.raw('}');
}
