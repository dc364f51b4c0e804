import type { Clock, Period } from '../base/time.js';

/** A smaller difference between the two clocks is drift, or the delay between their readings. */
export const MIN_STEP_MS = 2000;
/** A reading that is further than this from the latest was taken before a step, or long ago. */
const MAX_READING_AGE_MS = 60_000;
const MAX_DOWNTIMES = 16;

/** The clock went from one time to the other while no time passed for Ringtree. */
export interface ClockStep {
  readonly fromMs: number;
  readonly toMs: number;
}

/** Reads the wall clock, and notices when it has been set, by comparing it with a monotonic one. */
export class StepDetector {
  private wallMs: number;
  private monotonicMs: number;

  constructor(
    private readonly wall: Clock,
    private readonly monotonic: Clock,
    private readonly onStep: (step: ClockStep) => void,
  ) {
    this.wallMs = wall();
    this.monotonicMs = monotonic();
  }

  /** Reports a step before it returns the first time after it. */
  read(): number {
    const toMs = this.wall();
    // A program that writes without a pause pays for the second clock once in a millisecond.
    if (toMs === this.wallMs) return toMs;
    const monotonicMs = this.monotonic();
    const fromMs = Math.round(this.wallMs + monotonicMs - this.monotonicMs);
    this.wallMs = toMs;
    this.monotonicMs = monotonicMs;
    if (Math.abs(toMs - fromMs) >= MIN_STEP_MS) this.onStep({ fromMs, toMs });
    return toMs;
  }

  /** A request reads the clock once, and the clock can be set while the request is stored. */
  refresh(readingMs: number): number {
    return Math.abs(readingMs - this.wallMs) > MAX_READING_AGE_MS ? this.wallMs : readingMs;
  }
}

/** A step forward is a downtime. After a step back, no downtime may lie in the future. */
export function downtimesAfter(downtimes: readonly Period[], step: ClockStep): Period[] {
  const [start, end] = [Math.floor(step.fromMs / 1000), Math.floor(step.toMs / 1000)];
  if (step.toMs > step.fromMs) return [{ start, end }, ...downtimes].slice(0, MAX_DOWNTIMES);
  return downtimes
    .filter((downtime) => downtime.start < end)
    .map((downtime) => ({ start: downtime.start, end: Math.min(downtime.end, end) }));
}
