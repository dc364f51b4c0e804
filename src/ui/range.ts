// A range is either the last so long, which moves with the clock, or fixed.

export interface Period {
  readonly fromMs: number;
  readonly toMs: number;
}

/** A string is a duration such as `6h`. */
export type Range = string | Period;

export const DEFAULT_RANGE = '15m';

const DAY_MS = 86_400_000;
const UNIT_MS = new Map([
  ['s', 1000],
  ['m', 60_000],
  ['h', 3_600_000],
  ['d', DAY_MS],
  ['w', 7 * DAY_MS],
  ['y', 365 * DAY_MS],
]);
const MIN_RANGE_MS = 10_000;
const MAX_RANGE_MS = 50 * 365 * DAY_MS;
/** The last moment with a year of four digits. */
const LATEST_MS = Date.UTC(9999, 11, 30);

/** Reads `from=now-6h`, or `from` and `to` in milliseconds, as Grafana's URLs have them. */
export function parseRange(from: string | null, to: string | null): Range {
  const duration = from?.startsWith('now-') ? from.slice('now-'.length) : '';
  if (durationMs(duration) <= MAX_RANGE_MS) return duration;
  const [fromMs = NaN, toMs = NaN] = [from, to].map((text) => Number(text || NaN));
  return fromMs >= 0 && fromMs < toMs && toMs <= LATEST_MS ? { fromMs, toMs } : DEFAULT_RANGE;
}

export function periodOf(range: Range, nowMs: number): Period {
  return typeof range === 'string' ? { fromMs: nowMs - durationMs(range), toMs: nowMs } : range;
}

/** A period that can be asked for: in whole seconds, of a sensible length, and not before 1970. */
export function periodAround(middleMs: number, lengthMs: number): Period {
  const boundedMs = Math.min(Math.max(lengthMs, MIN_RANGE_MS), MAX_RANGE_MS);
  const fromMs = Math.max(0, toWholeSecond(middleMs - boundedMs / 2));
  return { fromMs, toMs: fromMs + toWholeSecond(boundedMs) };
}

/** Scales a period about its middle and shifts it by a share of its length, but not past now. */
export function move({ fromMs, toMs }: Period, { scale, shift }: Move, nowMs: number): Period {
  const lengthMs = (toMs - fromMs) * scale;
  const middleMs = (fromMs + toMs) / 2 + shift * lengthMs;
  return periodAround(Math.min(middleMs, Math.max(nowMs, toMs) - lengthMs / 2), lengthMs);
}

export interface Move {
  readonly scale: number;
  readonly shift: number;
}

export const MOVES = {
  earlier: { scale: 1, shift: -0.5 },
  later: { scale: 1, shift: 0.5 },
  'zoom-in': { scale: 0.5, shift: 0 },
  'zoom-out': { scale: 2, shift: 0 },
} as const satisfies Record<string, Move>;

/** NaN for what is no duration. */
function durationMs(text: string): number {
  const [, count, unit = ''] = /^([1-9]\d*)([a-z])$/.exec(text) ?? [];
  return Number(count) * (UNIT_MS.get(unit) ?? NaN);
}

function toWholeSecond(timeMs: number): number {
  return Math.round(timeMs / 1000) * 1000;
}
