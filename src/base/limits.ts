import { RingtreeError } from './errors.js';

const KIB = 1024;
const MIB = 1024 * KIB;

/** Every limit, under its configuration key. */
export const LIMITS = {
  memory: { unit: 'bytes', defaultValue: Infinity },
  disk: { unit: 'bytes', defaultValue: Infinity },
  'block-cache': { unit: 'bytes', defaultValue: 64 * MIB },
  'roll-up-cache': { unit: 'bytes', defaultValue: 32 * MIB },
  requests: { unit: 'bytes', defaultValue: 256 * MIB },
  'concurrent-queries': { unit: 'queries', defaultValue: 4 },
  'queued-requests': { unit: 'requests', defaultValue: 256 },
  'queue-timeout': { unit: 'seconds', defaultValue: 30 },
  'query-timeout': { unit: 'seconds', defaultValue: 60 },
  'upload-timeout': { unit: 'seconds', defaultValue: 30 },
  'reader-timeout': { unit: 'seconds', defaultValue: 30 },
  headers: { unit: 'bytes', defaultValue: 128 * KIB },
  'write-body': { unit: 'bytes', defaultValue: 64 * MIB },
  'json-body': { unit: 'bytes', defaultValue: 32 * MIB },
  'json-values': { unit: 'values', defaultValue: 4_000_000 },
  line: { unit: 'bytes', defaultValue: 64 * KIB },
  'message-line': { unit: 'bytes', defaultValue: 4 * MIB },
  segment: { unit: 'bytes', defaultValue: 256 },
  depth: { unit: 'segments', defaultValue: 64 },
  unit: { unit: 'bytes', defaultValue: 256 },
  tags: { unit: 'tags', defaultValue: 256 },
  target: { unit: 'bytes', defaultValue: MIB },
  nesting: { unit: 'groups', defaultValue: 32 },
  filters: { unit: 'filters', defaultValue: 32 },
  regex: { unit: 'steps', defaultValue: 2048 },
  rows: { unit: 'rows', defaultValue: 1_000_000 },
  values: { unit: 'values', defaultValue: 50_000_000 },
  future: { unit: 'seconds', defaultValue: 600 },
  'listed-series': { unit: 'series', defaultValue: 10_000 },
  'alert-history': { unit: 'episodes', defaultValue: 50_000 },
  events: { unit: 'bytes', defaultValue: 16 * MIB },
  jobs: { unit: 'bytes', defaultValue: 64 * MIB },
  annotations: { unit: 'annotations', defaultValue: 1000 },
  'nats-queue': { unit: 'bytes', defaultValue: 64 * MIB },
  'archive-queue': { unit: 'bytes', defaultValue: 128 * MIB },
  'notify-queue': { unit: 'notifications', defaultValue: 10_000 },
} as const;

export type LimitKey = keyof typeof LIMITS;
export type Limits = Readonly<Record<LimitKey, number>>;

export const LIMIT_KEYS = Object.keys(LIMITS) as LimitKey[];

/** Fills in the default of each limit that is not given. */
export function withDefaultLimits(given: Partial<Limits> = {}): Limits {
  const entries = LIMIT_KEYS.map((key) => [key, given[key] ?? LIMITS[key].defaultValue]);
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
