import type { Summary } from '../rings/summary-ring.js';
import type { SummaryRun } from './tier.js';

/** Old summaries are deleted a whole chunk at a time, so their chunks are short. */
const CHUNK_SUMMARIES = 256;

/** Collects summaries in the order of their times, and hands them on in runs that fit a chunk. */
export class SummaryBuilder {
  private timesMs: number[] = [];
  private summaries: Summary[] = [];

  constructor(private readonly take: (run: SummaryRun) => void) {}

  add(timeMs: number, summary: Summary): void {
    if (this.timesMs.length === CHUNK_SUMMARIES) this.flush();
    this.timesMs.push(timeMs);
    this.summaries.push(summary);
  }

  /** Adds a sample to the newest summary if that has the same time, or else starts another. */
  addValue(timeMs: number, value: number): void {
    if (timeMs !== this.timesMs.at(-1)) {
      this.add(timeMs, { min: value, max: value, sum: value, count: 1 });
      return;
    }
    const summary = this.summaries.at(-1)!;
    summary.min = Math.min(summary.min, value);
    summary.max = Math.max(summary.max, value);
    summary.sum += value;
    summary.count++;
  }

  flush(): void {
    const { timesMs, summaries } = this;
    if (timesMs.length === 0) return;
    [this.timesMs, this.summaries] = [[], []];
    const column = (key: keyof Summary): Float64Array =>
      Float64Array.from(summaries, (one) => one[key]);
    this.take({
      timesMs: Float64Array.from(timesMs),
      counts: column('count'),
      sums: column('sum'),
      mins: column('min'),
      maxs: column('max'),
    });
  }
}
