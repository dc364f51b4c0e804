import type { CellRun } from '../../base/columns.js';
import type { TotalRun } from '../../store/disk/tier.js';
import type { Aggregation } from '../../store/scheme.js';

/**
 * Consecutive cells of a roll-up while its children are added, as sums and counts, never as
 * averages. So the totals of two groups of children can be merged.
 */
export class Totals {
  /** From children that give one value a cell: the sum of those, and their number. */
  private readonly valueSums: Float64Array;
  private readonly valueCounts: Float64Array;
  /** What `addValues` has yet to add to `valueCounts`, as the change from each cell to the next. */
  private readonly countSteps: Int32Array;
  /** From children that give summaries. */
  private readonly sampleSums: Float64Array;
  private readonly sampleCounts: Float64Array;
  private readonly maxSamples: Float64Array;
  /** The child being gathered. */
  private readonly childSums: Float64Array;
  private readonly childCounts: Float64Array;

  constructor(
    readonly startSec: number,
    readonly stepSec: number,
    readonly length: number,
  ) {
    this.valueSums = new Float64Array(length);
    this.valueCounts = new Float64Array(length);
    this.countSteps = new Int32Array(length + 1);
    this.sampleSums = new Float64Array(length);
    this.sampleCounts = new Float64Array(length);
    this.maxSamples = new Float64Array(length);
    this.childSums = new Float64Array(length);
    this.childCounts = new Float64Array(length);
  }

  /** The fast path, for a child whose cells are the roll-up's own: `gather` and `addAverage`. */
  addValues(run: CellRun): void {
    const { valueSums, valueCounts, countSteps } = this;
    const { values } = run.columns;
    const offset = ((run.startSec - this.startSec) / this.stepSec) | 0;
    const length = run.length | 0;
    // Gaps are rare, so the run is counted as whole, and they are taken off.
    countSteps[offset]!++;
    countSteps[offset + length]!--;
    for (let i = 0; i < length; i++) {
      const value = values[i]!;
      if (Number.isNaN(value)) valueCounts[(offset + i) | 0]!--;
      else valueSums[(offset + i) | 0]! += value;
    }
  }

  /** Collects cells of one child. One of the three methods below ends that child. */
  gather(run: CellRun): void {
    const { sums, counts } = run.columns;
    for (let i = 0; i < run.length; i++) {
      if (Number.isNaN(sums[i])) continue;
      const cell = Math.max(0, this.cellAt(run.startSec + i * run.stepSec));
      this.childSums[cell]! += sums[i]!;
      this.childCounts[cell]! += counts ? counts[i]! : 1;
    }
  }

  /** As `gather`, for raw samples within these cells. */
  gatherSamples(timesMs: Float64Array, values: Float64Array): void {
    const { childSums, childCounts } = this;
    for (let at = 0; at < values.length; at++) {
      const cell = this.cellAt(timesMs[at]! / 1000);
      childSums[cell]! += values[at]!;
      childCounts[cell]! += 1;
    }
  }

  /** Leaves the cell of a time empty in the result, unless the gathered child has a sample in it. */
  hideIfMissing(timeSec: number): void {
    const cell = this.cellAt(timeSec);
    if (this.childCounts[cell] === 0) this.valueSums[cell] = NaN;
  }

  /** Adds the gathered child as one value a cell: the average of its samples. */
  addAverage(): void {
    this.drainChild((cell, sum, count) => {
      this.valueSums[cell]! += sum / count;
      this.valueCounts[cell]! += 1;
    });
  }

  /** Adds the gathered child as one value a cell: the sum of its samples. */
  addSum(): void {
    this.drainChild((cell, sum) => {
      this.valueSums[cell]! += sum;
      this.valueCounts[cell]! += 1;
    });
  }

  /**
   * Adds the gathered child as summaries, counted in steps of `baseSec`: a child that reports six
   * times as often must not weigh six times as much. Without an interval, a sample is one step.
   */
  addSamples(knownIntervalSec: number | undefined, baseSec: number): void {
    const intervalSec = knownIntervalSec ?? baseSec;
    this.drainChild((cell, sum, count) => {
      // At 90 s, a cell of 2 min has one sample or two, and the child was there throughout in both.
      const isFull = Math.abs(count * intervalSec - this.stepSec) < (knownIntervalSec ?? 0);
      const steps = (isFull ? this.stepSec : count * intervalSec) / baseSec;
      this.sampleSums[cell]! += sum * (steps / count);
      this.sampleCounts[cell]! += steps;
      this.maxSamples[cell] = Math.max(this.maxSamples[cell]!, steps);
    });
  }

  /** Its five columns of sums and counts, as they are between two children. */
  get columns(): Float64Array[] {
    const { valueSums, valueCounts, countSteps, sampleSums, sampleCounts, maxSamples } = this;
    for (let cell = 0, runs = 0; cell < this.length; cell++) {
      valueCounts[cell]! += runs += countSteps[cell]!;
    }
    countSteps.fill(0);
    return [valueSums, valueCounts, sampleSums, sampleCounts, maxSamples];
  }

  /** The sums and counts of children that have each given one value a cell. */
  toTotalRun(): TotalRun {
    const [sums, counts] = this.columns;
    return { sums: sums!, counts: counts! };
  }

  /** Takes the cells from `fromSec` up to `toSec` from a run that starts at `runStartSec`. They must be empty. */
  addRun(runStartSec: number, { sums, counts }: TotalRun, fromSec: number, toSec: number): void {
    const [from, to] = [
      (fromSec - runStartSec) / this.stepSec,
      (toSec - runStartSec) / this.stepSec,
    ];
    this.valueSums.set(sums.subarray(from, to), this.cellAt(fromSec));
    this.valueCounts.set(counts.subarray(from, to), this.cellAt(fromSec));
  }

  /** Adds the totals of other children for the same cells. */
  merge(other: Totals): void {
    const theirs = other.columns;
    for (const [index, column] of this.columns.entries()) {
      for (let cell = 0; cell < this.length; cell++) {
        const [own, added] = [column[cell]!, theirs[index]![cell]!];
        column[cell] = column === this.maxSamples ? Math.max(own, added) : own + added;
      }
    }
  }

  /** The finished cells. The one that starts at `hiddenSec` is left empty. */
  toRun(aggregation: NonNullable<Aggregation>, hiddenSec: number | undefined): CellRun {
    const { startSec, stepSec, length } = this;
    const values = new Float64Array(length).fill(NaN);
    const sums = values.slice();
    const counts = new Float64Array(length);
    for (let cell = 0, runs = 0; cell < length; cell++) {
      runs += this.countSteps[cell]!;
      const steps = this.maxSamples[cell]! || 1;
      const samples = this.sampleCounts[cell]! + (this.valueCounts[cell]! + runs) * steps;
      if (samples === 0 || startSec + cell * stepSec === hiddenSec) continue;
      const total = this.sampleSums[cell]! + this.valueSums[cell]! * steps;
      values[cell] = total / (aggregation === 'sum' ? steps : samples);
      sums[cell] = aggregation === 'sum' ? total : values[cell]! * steps;
      counts[cell] = steps;
    }
    // Adding the children's maxima would show a peak that never happened.
    const columns = { values, mins: values, maxs: values, sums, counts };
    return { startSec, stepSec, length, columns };
  }

  private cellAt(timeSec: number): number {
    return Math.floor((timeSec - this.startSec) / this.stepSec);
  }

  private drainChild(take: (cell: number, sum: number, count: number) => void): void {
    const { childSums, childCounts } = this;
    for (let cell = 0; cell < this.length; cell++) {
      if (childCounts[cell] === 0) continue;
      take(cell, childSums[cell]!, childCounts[cell]!);
      childSums[cell] = childCounts[cell] = 0;
    }
  }
}
