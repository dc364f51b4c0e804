import type { Series } from '../store/series.js';
import type { Store } from '../store/store.js';
import type { WriteReport } from './write-report.js';

/**
 * Samples between the parser and the store. Each lands far from the one before it, and in a loop
 * that does nothing else, the processor can wait for several of those places at once.
 */
export class SampleBatch {
  /** Emptied after use, or a series that is dropped later would keep its slab from being freed. */
  private readonly series: (Series | undefined)[];
  private readonly values: Float64Array;
  private readonly timesSec: Float64Array;
  private readonly lines: Int32Array;
  private length = 0;
  /** The samples from here on are of a line that has not ended yet. */
  private lineStart = 0;

  /** The caller must flush before it adds more than `capacity` samples. */
  constructor(capacity: number) {
    this.series = Array.from({ length: capacity }, () => undefined);
    this.values = new Float64Array(capacity);
    this.timesSec = new Float64Array(capacity);
    this.lines = new Int32Array(capacity);
  }

  add(series: Series, value: number): void {
    this.series[this.length] = series;
    this.values[this.length++] = value;
  }

  /** Gives the line's samples their time. */
  endLine(line: number, timeSec: number): void {
    for (let i = this.lineStart; i < this.length; i++) {
      this.timesSec[i] = timeSec;
      this.lines[i] = line;
    }
    this.lineStart = this.length;
  }

  abandonLine(): void {
    while (this.length > this.lineStart) this.series[--this.length] = undefined;
  }

  flush(store: Store, report: WriteReport, nowMs: number): void {
    const { values, timesSec, length } = this;
    this.length = this.lineStart = 0;
    for (let i = 0; i < length; i++) {
      const series = this.series[i]!;
      this.series[i] = undefined;
      const refusal = store.write(series, timesSec[i]!, values[i]!, series.scheme.modifier, nowMs);
      if (refusal) report.refuse(this.lines[i]!, refusal);
      else report.stored++;
    }
  }
}
