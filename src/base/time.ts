import { quote, RingtreeError } from './errors.js';

/** Milliseconds since 1970, as `Date.now` gives them. */
export type Clock = () => number;

export const systemClock: Clock = () => Date.now();

/** Milliseconds since the process started, which setting the clock does not move. */
export const systemMonotonicClock: Clock = () => performance.now();

const DAY = 86_400;
const UNITS = new Map([
  ['y', 365 * DAY],
  ['mon', 30 * DAY],
  ['w', 7 * DAY],
  ['d', DAY],
  ['h', 3600],
  ['m', 60],
  ['s', 1],
]);

/** Reads `15m`, `1h30m` or a bare number of seconds. */
export function parseDuration(text: string): number {
  const seconds = typeof text === 'string' ? addUpTerms(text.trim()) : NaN;
  if (Number.isSafeInteger(seconds)) return seconds;
  throw new RingtreeError(
    'ERR_INVALID_TIME',
    `${quote(text)} is not a duration; write whole seconds with s, m, h, d, w, mon or y, as in "15m"`,
  );
}

function addUpTerms(text: string): number {
  if (/^\d+$/.test(text)) return Number(text);
  const term = /(\d+(?:\.\d+)?)\s*([a-z]+)\s*/iy;
  let seconds = 0;
  do {
    const [, count = '', unit = ''] = term.exec(text) ?? [];
    // A capital M is a month to Grafana's users and a minute to others.
    if (unit === '' || unit === 'M') return NaN;
    seconds += Number(count) * (UNITS.get(unit.toLowerCase()) ?? NaN);
  } while (term.lastIndex < text.length);
  return Number(seconds.toFixed(6));
}

/** Writes seconds in the largest unit that divides them. */
export function formatDuration(seconds: number): string {
  for (const [unit, size] of UNITS) {
    if (seconds >= size && seconds % size === 0) return `${seconds / size}${unit}`;
  }
  return `${seconds}s`;
}

/** Reads a sum such as `now-1h-30m`. */
export function parseMoment(text: string, nowSec: number): number {
  let moment = 0;
  for (const part of text.trim().split(/(?=[+-])/)) {
    const term = part.replace(/^[+-]/, '').trim();
    const seconds = term.toLowerCase() === 'now' ? nowSec : parseDuration(term);
    moment += part.startsWith('-') ? -seconds : seconds;
  }
  return moment;
}

/** A stretch of time in seconds that includes both of its ends. */
export interface Period {
  start: number;
  end: number;
}

export const ALL_TIME: Readonly<Period> = { start: -Infinity, end: Infinity };

/** Reads a period such as `now-6h:now`. */
export function parsePeriod(text: string, nowSec: number): Period {
  const [start, end, ...rest] = typeof text === 'string' ? text.split(':') : [];
  if (start === undefined || end === undefined || rest.length > 0) {
    throw new RingtreeError(
      'ERR_INVALID_TIME',
      `${quote(text)} is not a period; write its start and end, as in "now-6h:now"`,
    );
  }
  return { start: parseMoment(start, nowSec), end: parseMoment(end, nowSec) };
}

export function floorTo(value: number, step: number): number {
  return Math.floor(value / step) * step;
}

export function ceilTo(value: number, step: number): number {
  return Math.ceil(value / step) * step;
}

export function leastCommonMultiple(first: number, second: number): number {
  let [divisor, rest] = [first, second];
  while (rest !== 0) [divisor, rest] = [rest, divisor % rest];
  return (first / divisor) * second;
}
