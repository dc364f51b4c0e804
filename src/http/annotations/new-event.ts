// What the routes that take an event have in common.
import { z } from 'zod';
import { LimitError, type Limits } from '../../base/limits.js';
import { ready } from '../../base/work.js';
import type { Appender } from '../../ingest/appender.js';
import { checkPath, exceedsBytes, normalizeName, parsePath } from '../../paths/path.js';
import { parseIsoTime } from '../../system/iso-time.js';
import { converted, text } from '../../system/shapes.js';
import { checkShape } from '../check-shape.js';
import { HttpError } from '../errors.js';

/** March 1973. A smaller number is a time in a larger unit, or a date such as 20260131. */
const MIN_TIME_MS = 1e11;
/** The end of the year 9999. */
const MAX_TIME_MS = 253_402_300_799_999;

export interface NewEvent {
  readonly title?: string | null;
  readonly text?: string | null;
  readonly tags?: readonly unknown[] | null;
  readonly startMs?: number | null;
  readonly endMs?: number | null;
  readonly path?: string | null;
}

/** A list, or a text with spaces between the tags. `storeEvent` checks the items. */
export const tagList = converted(
  'a list of tags',
  (value) => {
    if (typeof value === 'string') return value.trim().split(/\s+/, 100_000);
    return Array.isArray(value) ? (value as unknown[]) : undefined;
  },
  z.array(z.string()),
);

/** A number of the unit since 1970, or an ISO 8601 time. It is converted to milliseconds. */
export function timeIn(unit: 'seconds' | 'milliseconds'): z.ZodType<number> {
  const read = (value: unknown): number | undefined => {
    const given = typeof value === 'string' ? value.trim() : value;
    const isNumber =
      typeof given === 'number' || (typeof given === 'string' && /^[\d.]+$/.test(given));
    const isoMs = typeof given === 'string' ? parseIsoTime(given) : NaN;
    const timeMs = isNumber ? Math.round(Number(given) * (unit === 'seconds' ? 1000 : 1)) : isoMs;
    if (isNumber && timeMs > 0 && timeMs < MIN_TIME_MS) return undefined;
    return timeMs >= 0 && timeMs <= MAX_TIME_MS ? timeMs : undefined;
  };
  return converted(
    `${unit} since 1970 (not ${unit === 'seconds' ? 'milliseconds' : 'seconds'}), or an ISO 8601 time`,
    read,
    z.number().describe(`In ${unit}`),
  );
}

/** Checks an event and stores it. Resolves to its id once that may be acknowledged. */
export async function storeEvent(appender: Appender, given: NewEvent): Promise<string> {
  const { limits } = appender;
  const [title, body, path] = [given.title ?? '', given.text ?? '', given.path ?? ''];
  const tags = checkTags(given.tags ?? [], limits);
  if (exceedsBytes([title, body, path, ...tags].join(''), limits.line)) {
    throw LimitError.of(limits, 'line', 'the event is too long');
  }
  if (!title.trim() && !body.trim())
    throw new HttpError(400, 'the event is empty; give it a title');
  const startMs = given.startMs ?? appender.clock();
  // Grafana's own API writes a missing end as 0.
  const endMs = given.endMs || startMs;
  if (endMs < startMs) throw new HttpError(400, 'timeEnd is before time; swap them');
  const event = {
    title,
    text: body,
    tags: tags.map((tag) => normalizeName(tag.trim())).filter(Boolean),
    startMs,
    endMs,
    path: path.trim() ? parsePath(path.trim()) : [],
  };
  const refusal = checkPath(event.path, limits);
  if (refusal) throw refusal.toError();
  return appender.write((batch) => ready(batch.appendEvent(event)));
}

function checkTags(tags: readonly unknown[], limits: Limits): string[] {
  if (tags.length > limits.tags) throw LimitError.of(limits, 'tags', 'the event has too many tags');
  return tags.map((tag, index) => checkShape(tag, text, ['tags', index]));
}
