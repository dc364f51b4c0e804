import type { Clock } from '../base/time.js';
import type { Work } from '../base/work.js';
import type { Address, Batch, Sample } from '../ingest/appender.js';

const SAMPLES_BETWEEN_PAUSES = 4096;

/** Samples of one series, as a file has them. */
export interface Run {
  readonly address: Address;
  readonly timesSec: readonly number[];
  /** NaN is a gap. */
  readonly values: readonly number[];
  /** Whether a new series must keep all digits. */
  readonly isDouble?: boolean | undefined;
}

/** Stores what is read from one file, and keeps what is wrong with it. */
export class SeriesLoader {
  /** The first of each kind, by that kind. */
  readonly problems = new Map<string, string>();

  constructor(
    private readonly batch: Batch,
    /** Earlier samples are left out. */
    private readonly fromSec: number,
    private readonly clock: Clock,
  ) {}

  /** Stores the oldest sample first. Of two with the same time, the one that is listed last stays. */
  *load({ address, timesSec, values, isDouble }: Run): Work {
    const order = [...timesSec.keys()].sort((a, b) => timesSec[a]! - timesSec[b]!);
    for (let from = 0; from < order.length; from += SAMPLES_BETWEEN_PAUSES) {
      const samples: Sample[] = [];
      for (const index of order.slice(from, from + SAMPLES_BETWEEN_PAUSES)) {
        const [timeSec, value] = [timesSec[index]!, values[index]!];
        if (Number.isNaN(value) || timeSec < this.fromSec) continue;
        // With `last`, a sample that is in two files is not added up.
        samples.push({ timeSec, value, isInteger: isDouble, modifier: 'last' });
      }
      const refusal = this.batch.appendSeries(address, samples, this.clock());
      if (refusal) this.complain('some samples were refused', refusal.message);
      yield;
    }
  }

  complain(kind: string, detail: string): void {
    if (!this.problems.has(kind)) this.problems.set(kind, detail);
  }
}

/** The times of so many evenly spaced values. */
export function timesFrom(startSec: number, stepSec: number, count: number): number[] {
  return Array.from({ length: count }, (_, index) => startSec + index * stepSec);
}
