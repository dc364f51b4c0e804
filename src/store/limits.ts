import { RingtreeError } from './errors.js';

const KIB = 1024;
const MIB = 1024 * KIB;

/** Every limit, under its configuration key. */
export const LIMITS = {
  memory: { unit: 'bytes', standard: Infinity },
  requests: { unit: 'bytes', standard: 256 * MIB },
  'concurrent-queries': { unit: 'queries', standard: 4 },
  'queued-requests': { unit: 'requests', standard: 256 },
  'queue-timeout': { unit: 'seconds', standard: 30 },
  'query-timeout': { unit: 'seconds', standard: 60 },
  'upload-timeout': { unit: 'seconds', standard: 30 },
  'reader-timeout': { unit: 'seconds', standard: 30 },
  'write-body': { unit: 'bytes', standard: 64 * MIB },
  'json-body': { unit: 'bytes', standard: 32 * MIB },
  'json-values': { unit: 'values', standard: 4_000_000 },
  line: { unit: 'bytes', standard: 64 * KIB },
  segment: { unit: 'bytes', standard: 256 },
  depth: { unit: 'segments', standard: 16 },
  unit: { unit: 'bytes', standard: 256 },
  tags: { unit: 'tags', standard: 256 },
  target: { unit: 'bytes', standard: MIB },
  nesting: { unit: 'groups', standard: 32 },
  filters: { unit: 'filters', standard: 32 },
  regex: { unit: 'steps', standard: 2048 },
  rows: { unit: 'rows', standard: 1_000_000 },
  values: { unit: 'values', standard: 50_000_000 },
  future: { unit: 'seconds', standard: 600 },
  'listed-series': { unit: 'series', standard: 10_000 },
  'alert-history': { unit: 'episodes', standard: 50_000 },
  annotations: { unit: 'episodes', standard: 1000 },
  'nats-queue': { unit: 'bytes', standard: 64 * MIB },
  'archive-queue': { unit: 'bytes', standard: 128 * MIB },
  'notify-queue': { unit: 'notifications', standard: 10_000 },
} as const;

export type LimitKey = keyof typeof LIMITS;
export type Limits = Readonly<Record<LimitKey, number>>;

export const LIMIT_KEYS = Object.keys(LIMITS) as LimitKey[];

/** Fills in the standard value of each limit that is not given. */
export function withStandardLimits(given: Partial<Limits> = {}): Limits {
  const entries = LIMIT_KEYS.map((key) => [key, given[key] ?? LIMITS[key].standard]);
  return Object.fromEntries(entries) as Limits;
}

/** Ends `problem` with the key to change and its present value. */
export function limitMessage(limits: Limits, key: LimitKey, problem: string): string {
  return `${problem} (limits.${key} is ${limits[key]} ${LIMITS[key].unit})`;
}

/** A request that goes past one of the limits. */
export class LimitError extends RingtreeError {
  constructor(
    readonly limit: LimitKey,
    message: string,
  ) {
    super('ERR_LIMIT', message);
  }

  static of(limits: Limits, key: LimitKey, problem: string): LimitError {
    return new LimitError(key, limitMessage(limits, key, problem));
  }
}
