// What Grafana's JSON plugins send. Keys that are not listed here are ignored.
import { z } from 'zod';
import { parseMoment, type Clock, type Period } from '../../base/time.js';
import { parseIsoTime } from '../../system/iso-time.js';
import { converted, listOf } from '../../system/shapes.js';
import { HttpError } from '../errors.js';
import { filterList } from './filters.js';
import { uncheckedPayload } from './payload.js';

/** What the old plugin's editor sends as a target until one is picked. */
export const PLACEHOLDER = 'select metric';

/** A time can be relative, so it is read as a function from the present to whole seconds. */
const time = converted(
  'a time such as "2026-01-31T12:00:00Z" or "now-5m"',
  (value) => {
    if (typeof value === 'string' && /^\s*now.{0,100}$/i.test(value)) {
      const offsetSec = parseMoment(value, 0);
      return isDate(offsetSec * 1000) ? (nowSec: number) => nowSec + offsetSec : undefined;
    }
    const timeMs = typeof value === 'string' ? parseTime(value.trim()) : value;
    return isDate(timeMs) ? () => Math.floor(timeMs / 1000) : undefined;
  },
  z
    .union([z.string(), z.number()])
    .describe('An ISO 8601 time, milliseconds since 1970, or as in now-5m'),
);

function isDate(timeMs: unknown): timeMs is number {
  return typeof timeMs === 'number' && !Number.isNaN(new Date(timeMs).getTime());
}

function parseTime(text: string): number {
  return /^\d+$/.test(text) ? Number(text) : parseIsoTime(text);
}

const amount = converted(
  'a number that is not negative',
  (value) => {
    const number = typeof value === 'string' ? Number(value) : value;
    return typeof number === 'number' && number >= 0 ? number : undefined;
  },
  z.number().min(0),
);

const range = z.object({ from: time, to: time });

export function periodOf({ from, to }: z.infer<typeof range>, clock: Clock): Period {
  const nowSec = Math.floor(clock() / 1000);
  const period = { start: from(nowSec), end: to(nowSec) };
  if (period.start <= period.end) return period;
  throw new HttpError(400, 'range.from is after range.to; swap them');
}

export const annotationsRequest = z.object({
  range,
  annotation: z.looseObject({ query: z.string().nullish() }).nullish(),
});

export const queryTarget = z.object({
  target: z
    .string()
    .describe('A path, a pattern, a call of a function, or @alerts, @events or @jobs')
    .nullish(),
  refId: z.string().nullish(),
  hide: z.boolean().nullish(),
  editorMode: z.string().nullish(),
  type: z.string().describe('The older plugin asks for a table with "table"').nullish(),
  payload: uncheckedPayload,
  data: uncheckedPayload.describe("Older plugins' name for payload"),
});

export const queryRequest = z.object({
  range,
  maxDataPoints: amount.nullish(),
  intervalMs: amount.nullish(),
  targets: listOf(queryTarget),
  filters: filterList.nullish(),
  adhocFilters: filterList.nullish().describe("The older plugin's name for filters"),
});

export type QueryRequest = z.infer<typeof queryRequest>;
