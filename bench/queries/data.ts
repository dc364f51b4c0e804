// One metric of some hosts' threads, and the answers that it must give.
import { formatLine, hostNames, STEP_SEC, stepsAgo } from '../workload.js';

export const THREADS = 72;
/** For Ringtree's configuration. */
export const METRICS = { flops: { frequency: STEP_SEC, aggregation: 'sum' } };

/** Most real data has few decimals. More digits slow VictoriaMetrics' reads. */
export const VALUE_KINDS = new Map([
  ['two decimals', () => Math.round(Math.random() * 300_000) / 100],
  ['17 digits', () => Math.random() * 3000],
]);

/** VictoriaMetrics neither caches nor shows at once what is newer than a few minutes. */
const MARGIN_STEPS = 10;

export const count = (length: number): number[] => Array.from({ length }, (_, n) => n);

export class ThreadData {
  readonly hosts: readonly string[];
  /** By host and thread, a value for each step. */
  readonly threads: readonly (readonly Float64Array[])[];
  readonly hostTotals: readonly Float64Array[];
  readonly total: Float64Array;
  private readonly firstSec: number;

  constructor(hostCount: number, stepCount: number, randomValue: () => number) {
    this.hosts = hostNames(hostCount);
    this.firstSec = stepsAgo(stepCount + MARGIN_STEPS);
    this.threads = this.hosts.map(() =>
      count(THREADS).map(() => new Float64Array(stepCount).map(randomValue)),
    );
    this.hostTotals = this.threads.map(addUp);
    this.total = addUp(this.hostTotals);
  }

  timeOf(step: number): number {
    return this.firstSec + step * STEP_SEC;
  }

  /** Each host's request for a step. */
  reportsOf(step: number): Buffer[] {
    const timeSec = this.timeOf(step);
    return this.hosts.map((host, number) => {
      const lines = this.threads[number]!.map((values, id) => {
        const series = { metric: 'flops', type: 'hwthread', id };
        return formatLine({ host, series, timeSec, value: values[step]! });
      });
      return Buffer.from(lines.join(''));
    });
  }
}

function addUp(all: readonly Float64Array[]): Float64Array {
  return all[0]!.map((_, step) => all.reduce((sum, values) => sum + values[step]!, 0));
}
