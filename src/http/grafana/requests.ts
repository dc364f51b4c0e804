// What Grafana's JSON plugins send. Keys that are not listed here are passed over.
import { z } from 'zod';
import { FUNCTIONS, type AggregateFunction } from '../../query/functions.js';
import { oneOf } from '../../store/errors.js';
import { parseMoment, type Clock, type Period } from '../../store/time.js';
import { converted } from '../../system/shapes.js';
import { HttpError } from '../errors.js';

/** What the old plugin's editor sends as a target until one is picked. */
export const PLACEHOLDER = 'select metric';

const ISO_TIME = /^\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)?)?$/i;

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
  if (/^\d+$/.test(text)) return Number(text);
  const [whole, clock, , , zone] = ISO_TIME.exec(text) ?? [];
  // `Date` would take 30 February for a day in March.
  if (whole === undefined || new Date(text.slice(0, 10)).getUTCDate() !== Number(text.slice(8, 10)))
    return NaN;
  // `Date` would read a time without a zone in the server's own.
  return Date.parse(clock && !zone ? `${text}Z` : text);
}

const amount = converted('a number that is not negative', (value) => {
  const number = typeof value === 'string' ? Number(value) : value;
  return typeof number === 'number' && number >= 0 ? number : undefined;
});

export const searchRequest = z.object({ target: z.string().nullish() });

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
  // Each is checked in its turn, since a body can hold more of them than one slice can check.
  targets: z.custom<unknown[]>(Array.isArray, 'expected a list of targets'),
});

export type QueryRequest = z.infer<typeof queryRequest>;

export const queryTarget = z.object({
  target: z.string().nullish(),
  refId: z.string().nullish(),
  hide: z.boolean().nullish(),
  payload: z.unknown().optional(),
  /** Older plugins' name for `payload`. */
  data: z.unknown().optional(),
});

const aggregate = converted('the name of a function', (value): AggregateFunction => {
  // The builder can send a list of one.
  const name: unknown = Array.isArray(value) && value.length <= 1 ? value[0] : value;
  return oneOf('function', name || 'avg', FUNCTIONS);
});

/** An object, or the editor's text for one. */
export const payload = z.preprocess(parseIfText, z.object({ aggregate: aggregate.nullish() }));

function parseIfText(value: unknown): unknown {
  if (typeof value !== 'string') return value ?? {};
  try {
    return JSON.parse(value.trim() || '{}');
  } catch {
    return value;
  }
}
