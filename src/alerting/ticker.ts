import type { Clock, Period } from '../store/time.js';

/** A smaller difference between the two clocks is a timer's jitter, or too little to matter. */
const MIN_STEP_MS = 2000;

/** The time of one evaluation. */
export interface Tick {
  /** By the wall clock, which can be stepped. It says which samples to read. */
  readonly nowMs: number;
  /** By a clock that is never stepped, from an arbitrary start. It says how long things last. */
  readonly monotonicMs: number;
  /** When the ticker was made. */
  readonly startedSec: number;
  /** When the wall clock was last found to have been set back. */
  readonly setBackSec?: number;
  /** The time that the wall clock skipped, if its last step was forward. */
  readonly skipped?: Period;
}

/** Tells the time for a timer's evaluations, and notices steps of the wall clock between them. */
export class Ticker {
  private last: Tick;
  private lastUptimeMs = performance.now();

  constructor(
    private readonly clock: Clock,
    private readonly intervalMs: number,
    private readonly noticesSteps: boolean,
  ) {
    const nowMs = clock();
    this.last = { nowMs, monotonicMs: 0, startedSec: Math.floor(nowMs / 1000) };
  }

  /** For each firing of the timer. One that is a millisecond early still counts in full. */
  next(): Tick {
    this.last = this.peek(this.intervalMs);
    this.lastUptimeMs = performance.now();
    return this.last;
  }

  /** For an evaluation between two firings. */
  peek(minElapsedMs = 0): Tick {
    const { last } = this;
    const elapsedMs = Math.max(minElapsedMs, performance.now() - this.lastUptimeMs);
    const tick = { ...last, nowMs: this.clock(), monotonicMs: last.monotonicMs + elapsedMs };
    const stepMs = tick.nowMs - last.nowMs - elapsedMs;
    if (!this.noticesSteps || Math.abs(stepMs) < MIN_STEP_MS) return tick;
    const nowSec = Math.floor(tick.nowMs / 1000);
    if (stepMs < 0) return { ...tick, setBackSec: nowSec, skipped: undefined };
    return { ...tick, skipped: { start: nowSec - Math.ceil(stepMs / 1000), end: nowSec } };
  }
}
