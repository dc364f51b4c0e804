// What Grafana's JSON plugins send. Keys that are not listed here are passed over.
import { z } from 'zod';
import { parseMoment, type Clock, type Period } from '../../base/time.js';
import { parseIsoTime } from '../../system/iso-time.js';
import { converted, list } from '../../system/shapes.js';
import { HttpError } from '../errors.js';

/** What the old plugin's editor sends as a target until one is picked. */
export const PLACEHOLDER = 'select metric';

/** An ISO time, milliseconds or `now-5m`, as a function from the present to whole seconds. */
const time = converted('a time such as "2026-01-31T12:00:00Z" or "now-5m"', (value) => {
  if (typeof value === 'string' && /^\s*now.{0,100}$/i.test(value)) {
    const offsetSec = parseMoment(value, 0);
    return isDate(offsetSec * 1000) ? (nowSec: number) => nowSec + offsetSec : undefined;
  }
  const timeMs = typeof value === 'string' ? parseTime(value.trim()) : value;
  return isDate(timeMs) ? () => Math.floor(timeMs / 1000) : undefined;
});

function isDate(timeMs: unknown): timeMs is number {
  return typeof timeMs === 'number' && !Number.isNaN(new Date(timeMs).getTime());
}

function parseTime(text: string): number {
  return /^\d+$/.test(text) ? Number(text) : parseIsoTime(text);
}

const amount = converted('a number that is not negative', (value) => {
  const number = typeof value === 'string' ? Number(value) : value;
  return typeof number === 'number' && number >= 0 ? number : undefined;
});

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

export const queryRequest = z.object({
  range,
  maxDataPoints: amount.nullish(),
  intervalMs: amount.nullish(),
  targets: list,
  filters: list.nullish(),
  /** The old plugin's name for `filters`. */
  adhocFilters: list.nullish(),
});

export type QueryRequest = z.infer<typeof queryRequest>;

export const queryTarget = z.object({
  target: z.string().nullish(),
  refId: z.string().nullish(),
  hide: z.boolean().nullish(),
  editorMode: z.string().nullish(),
  /** How the old plugin asks for a table. */
  type: z.string().nullish(),
  payload: z.unknown().optional(),
  /** Older plugins' name for `payload`. */
  data: z.unknown().optional(),
});
