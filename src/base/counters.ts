import type { RefusalReason } from './refusal.js';

export const SKIP_REASONS = [
  'undeclared',
  'string',
  'message',
  'nan',
  'stale',
  'histogram',
] as const;

/** Why input was left out on purpose. */
export type SkipReason = (typeof SKIP_REASONS)[number];

/** Counts by reason. The reasons are a closed set, so it cannot grow with users' data. */
export class Tally<Reason extends string> {
  private readonly counts = new Map<Reason, number>();

  add(reason: Reason, count = 1): void {
    this.counts.set(reason, this.get(reason) + count);
  }

  get(reason: Reason): number {
    return this.counts.get(reason) ?? 0;
  }

  toJSON(): Partial<Record<Reason, number>> {
    return Object.fromEntries(this.counts) as Partial<Record<Reason, number>>;
  }
}

/** What became of all input since the start. */
export class Counters {
  stored = 0;
  /** Of those stored: older than the finest layer, so added straight to a summary. */
  summarized = 0;
  expiredSeries = 0;
  readonly skipped = new Tally<SkipReason>();
  readonly refused = new Tally<RefusalReason>();
}
