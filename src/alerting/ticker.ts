import type { Querier } from '../query/querier.js';

/** A step of the wall clock into the past. */
export interface SetBack {
  /** When it was noticed, by the clock as it was afterwards. */
  readonly atSec: number;
  readonly bySec: number;
}

/** The time of one evaluation. */
export interface Tick {
  /** By the wall clock, which can be stepped. It says which samples to read. */
  readonly nowMs: number;
  /** By a clock that stands still during steps and downtimes. It says how long things last. */
  readonly monotonicMs: number;
  /** When the ticker was made. */
  readonly startedSec: number;
  /** The last one, if there has been any. */
  readonly setBack: SetBack | undefined;
}

/** Tells the time for evaluations, from the store's clock and the steps that the store has seen. */
export class Ticker {
  private readonly startedSec: number;
  private skippedMs: number;
  private setBack: SetBack | undefined = undefined;

  constructor(private readonly querier: Querier) {
    this.startedSec = Math.floor(querier.clock() / 1000);
    this.skippedMs = querier.status().skippedMs;
  }

  read(): Tick {
    // Reading the clock is what makes the store notice a step, so it comes first.
    const nowMs = this.querier.clock();
    const { skippedMs } = this.querier.status();
    if (skippedMs < this.skippedMs) {
      const bySec = Math.round((this.skippedMs - skippedMs) / 1000);
      this.setBack = { atSec: Math.floor(nowMs / 1000), bySec };
    }
    this.skippedMs = skippedMs;
    const { startedSec, setBack } = this;
    return { nowMs, monotonicMs: nowMs - skippedMs, startedSec, setBack };
  }
}
