// Annotations, in the two forms that Grafana's JSON plugins read.
import type { Period } from '../../base/time.js';
import { ready, type Work } from '../../base/work.js';
import type { JsonWriter } from '../../system/json-writer.js';
import type { Annotation } from '../annotations/annotation.js';
import type { AnnotationQuery } from '../annotations/targets.js';
import { writeTable } from './table.js';

/** The columns that Grafana's annotations use. Each target adds its own, for a table panel. */
const COLUMNS = {
  time: 'time',
  timeEnd: 'time',
  title: 'string',
  text: 'string',
  tags: 'other',
  id: 'string',
} as const;

/** Writes the annotations as a table, which is how `/query` returns them. */
export function* writeAnnotationFrame(
  query: AnnotationQuery,
  period: Period,
  refId: string | undefined,
  json: JsonWriter,
): Work {
  const types = Object.entries({ ...COLUMNS, ...query.columns });
  const columns = types.map(([text, type]) => ({ text, type }));
  const rowOf = (annotation: Annotation): Work<unknown[]> => {
    const cells: Record<string, unknown> = { ...annotation, ...annotation.details };
    return ready(columns.map(({ text }) => cells[text] ?? null));
  };
  yield* writeTable({ name: query.target, refId, columns }, yield* query.find(period), rowOf, json);
}

/** Writes the answer to `/annotations`. The plugin needs its own `annotation` back in each item. */
export function writeAnnotationList(
  annotations: readonly Annotation[],
  annotation: unknown,
  json: JsonWriter,
): Work {
  return json.list(annotations, ({ time, timeEnd, isRegion, title, text, tags }) => {
    return { annotation, time, timeEnd, isRegion, title, text, tags };
  });
}
