// Alerts as annotations, in the two forms that Grafana's JSON plugins read.
import { ready, type Work } from '../../base/work.js';
import type { JsonWriter } from '../../system/json-writer.js';
import type { Annotation } from '../annotations.js';
import { writeTable } from './table.js';

/** Grafana's annotations use the first six columns. The rest are plain text, for a table panel. */
const COLUMNS = {
  time: 'time',
  timeEnd: 'time',
  title: 'string',
  text: 'string',
  tags: 'other',
  id: 'string',
  state: 'string',
  level: 'string',
  rule: 'string',
  path: 'string',
  cluster: 'string',
  host: 'string',
  value: 'number',
  worst: 'number',
} as const;

/** Writes the annotations as a table, which is how `/query` returns them. */
export function writeAnnotationFrame(
  annotations: readonly Annotation[],
  refId: string | undefined,
  json: JsonWriter,
): Work {
  const keys = Object.keys(COLUMNS) as (keyof Annotation)[];
  const columns = keys.map((text) => ({ text, type: COLUMNS[text] }));
  const rowOf = (annotation: Annotation): Work<unknown[]> =>
    ready(keys.map((key) => annotation[key] ?? null));
  return writeTable({ name: '@alerts', refId, columns }, annotations, rowOf, json);
}

/** Writes the answer to `/annotations`. The plugin needs its own `annotation` back in each item. */
export function writeAnnotationList(
  annotations: readonly Annotation[],
  annotation: unknown,
  json: JsonWriter,
): Work {
  return json.list(
    annotations.map(({ time, timeEnd, title, text, tags, state }) => {
      return { annotation, time, timeEnd, isRegion: state !== undefined, title, text, tags };
    }),
  );
}
