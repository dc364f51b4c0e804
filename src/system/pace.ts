import { setImmediate as nextTurn } from 'node:timers/promises';
import { SLICE_MS, type Work } from '../store/work.js';

/** Thrown into a task that nobody waits for any more. */
export class Cancelled extends Error {}

/** Shares the event loop between one long task and everything else. */
export class Pacer {
  private sliceEndMs = performance.now() + SLICE_MS;

  constructor(private readonly isCancelled: () => boolean = () => false) {}

  /** Runs `work` to its end, with a turn for others whenever its slice is used up. */
  async run<T>(work: Work<T>): Promise<T> {
    for (;;) {
      const step = work.next();
      if (step.done) return step.value;
      if (this.isDue) await this.pause();
    }
  }

  get isDue(): boolean {
    return performance.now() >= this.sliceEndMs;
  }

  async pause(): Promise<void> {
    await nextTurn();
    if (this.isCancelled()) throw new Cancelled();
    this.sliceEndMs = performance.now() + SLICE_MS;
  }
}
