import { valueColumns, type CellRun } from '../../base/columns.js';
import type { TotalRun } from '../../store/disk/tier.js';
import type { Aggregation } from '../../store/scheme.js';

/** The columns that only some children need. */
interface SlowColumns {
  /** From children that give summaries. */
  readonly sampleSums: Float64Array;
  readonly sampleCounts: Float64Array;
  readonly maxSamples: Float64Array;
  /** The child being gathered. */
  readonly childSums: Float64Array;
  readonly childCounts: Float64Array;
}

/**
 * Consecutive cells of a roll-up while its children are added, as sums and counts, never as
 * averages. So the totals of two groups of children can be merged.
 */
export class Totals implements TotalRun {
  /** From children that give one value a cell: the sum of those, and their number. */
  readonly sums: Float64Array;
  readonly counts: Float64Array;
  private madeColumns: SlowColumns | undefined = undefined;

  constructor(
    readonly startSec: number,
    readonly stepSec: number,
    readonly length: number,
  ) {
    const both = new Float64Array(2 * length);
    this.sums = both.subarray(0, length);
    this.counts = both.subarray(length);
  }

  /** They are made at their first use, as a dashboard can need thousands of totals. */
  private get slow(): SlowColumns {
    const { length } = this;
    return (this.madeColumns ??= {
      sampleSums: new Float64Array(length),
      sampleCounts: new Float64Array(length),
      maxSamples: new Float64Array(length),
      childSums: new Float64Array(length),
      childCounts: new Float64Array(length),
    });
  }

  /** The fast path, for a child whose cells are the roll-up's own: `gather` and `addAverage`. */
  addValues(run: CellRun): void {
    const { sums, counts } = this;
    const { values } = run.columns;
    const offset = ((run.startSec - this.startSec) / this.stepSec) | 0;
    for (let i = 0, length = run.length | 0; i < length; i++) {
      const value = values[i]!;
      if (Number.isNaN(value)) continue;
      sums[(offset + i) | 0]! += value;
      counts[(offset + i) | 0]!++;
    }
  }

  /** Collects cells of one child. One of the three methods below ends that child. */
  gather(run: CellRun): void {
    const { sums, counts } = run.columns;
    const { childSums, childCounts } = this.slow;
    for (let i = 0; i < run.length; i++) {
      if (Number.isNaN(sums[i])) continue;
      const cell = Math.max(0, this.cellAt(run.startSec + i * run.stepSec));
      childSums[cell]! += sums[i]!;
      childCounts[cell]! += counts ? counts[i]! : 1;
    }
  }

  /** As `gather`, for raw samples within these cells. */
  gatherSamples(timesMs: Float64Array, values: Float64Array): void {
    const { childSums, childCounts } = this.slow;
    for (let at = 0; at < values.length; at++) {
      const cell = this.cellAt(timesMs[at]! / 1000);
      childSums[cell]! += values[at]!;
      childCounts[cell]! += 1;
    }
  }

  /** Leaves the cell of a time empty in the result, unless the gathered child has a sample in it. */
  hideIfMissing(timeSec: number): void {
    const cell = this.cellAt(timeSec);
    if (this.slow.childCounts[cell] === 0) this.sums[cell] = NaN;
  }

  /** Adds the gathered child as one value a cell: the average of its samples. */
  addAverage(): void {
    this.drainChild((cell, sum, count) => {
      this.sums[cell]! += sum / count;
      this.counts[cell]! += 1;
    });
  }

  /** Adds the gathered child as one value a cell: the sum of its samples. */
  addSum(): void {
    this.drainChild((cell, sum) => {
      this.sums[cell]! += sum;
      this.counts[cell]! += 1;
    });
  }

  /**
   * Adds the gathered child as summaries, counted in steps of `baseSec`: a child that reports six
   * times as often must not weigh six times as much. Without an interval, a sample is one step.
   */
  addSamples(knownIntervalSec: number | undefined, baseSec: number): void {
    const { sampleSums, sampleCounts, maxSamples } = this.slow;
    const intervalSec = knownIntervalSec ?? baseSec;
    this.drainChild((cell, sum, count) => {
      // At 90 s, a cell of 2 min has one sample or two, and the child was there throughout in both.
      const isFull = Math.abs(count * intervalSec - this.stepSec) < (knownIntervalSec ?? 0);
      const steps = (isFull ? this.stepSec : count * intervalSec) / baseSec;
      sampleSums[cell]! += sum * (steps / count);
      sampleCounts[cell]! += steps;
      maxSamples[cell] = Math.max(maxSamples[cell]!, steps);
    });
  }

  /** Its five columns of sums and counts, as they are between two children. */
  get columns(): Float64Array[] {
    const { sampleSums, sampleCounts, maxSamples } = this.slow;
    return [this.sums, this.counts, sampleSums, sampleCounts, maxSamples];
  }

  /** The sums and counts of children that have each given one value a cell. */
  toTotalRun(): TotalRun {
    return { sums: this.sums, counts: this.counts };
  }

  /** Takes the cells from `fromSec` up to `toSec` from a run that starts at `runStartSec`. They must be empty. */
  addRun(runStartSec: number, { sums, counts }: TotalRun, fromSec: number, toSec: number): void {
    const [from, to] = [
      (fromSec - runStartSec) / this.stepSec,
      (toSec - runStartSec) / this.stepSec,
    ];
    this.sums.set(sums.subarray(from, to), this.cellAt(fromSec));
    this.counts.set(counts.subarray(from, to), this.cellAt(fromSec));
  }

  /** Adds the totals of other children for the same cells. */
  merge(other: Totals): void {
    const theirs = other.columns;
    const { maxSamples } = this.slow;
    for (const [index, column] of this.columns.entries()) {
      for (let cell = 0; cell < this.length; cell++) {
        const [own, added] = [column[cell]!, theirs[index]![cell]!];
        column[cell] = column === maxSamples ? Math.max(own, added) : own + added;
      }
    }
  }

  /** The finished cells. The one that starts at `hiddenSec` is left empty. */
  toRun(aggregation: NonNullable<Aggregation>, hiddenSec: number | undefined): CellRun {
    const { startSec, stepSec, length } = this;
    if (!this.madeColumns?.maxSamples.some((steps) => steps > 0)) {
      return {
        startSec,
        stepSec,
        length,
        columns: valueColumns(this.toValues(aggregation, hiddenSec)),
      };
    }
    const { sampleSums, sampleCounts, maxSamples } = this.slow;
    const values = new Float64Array(length).fill(NaN);
    const sums = values.slice();
    const counts = new Float64Array(length);
    for (let cell = 0; cell < length; cell++) {
      const steps = maxSamples[cell]! || 1;
      const samples = sampleCounts[cell]! + this.counts[cell]! * steps;
      if (samples === 0 || startSec + cell * stepSec === hiddenSec) continue;
      const total = sampleSums[cell]! + this.sums[cell]! * steps;
      values[cell] = total / (aggregation === 'sum' ? steps : samples);
      sums[cell] = aggregation === 'sum' ? total : values[cell]! * steps;
      counts[cell] = steps;
    }
    // Adding the children's maxima would show a peak that never happened.
    const columns = { values, mins: values, maxs: values, sums, counts };
    return { startSec, stepSec, length, columns };
  }

  /** The fast path for `toRun`, where no child has given summaries. */
  private toValues(
    aggregation: NonNullable<Aggregation>,
    hiddenSec: number | undefined,
  ): Float64Array {
    const { sums, counts, length } = this;
    const values = new Float64Array(length);
    const isSum = aggregation === 'sum';
    for (let cell = 0; cell < length; cell++) {
      const count = counts[cell]!;
      values[cell] = count === 0 ? NaN : sums[cell]! / (isSum ? 1 : count);
    }
    const hidden = ((hiddenSec ?? NaN) - this.startSec) / this.stepSec;
    if (Number.isInteger(hidden) && hidden >= 0 && hidden < length) values[hidden] = NaN;
    return values;
  }

  private cellAt(timeSec: number): number {
    return Math.floor((timeSec - this.startSec) / this.stepSec);
  }

  private drainChild(take: (cell: number, sum: number, count: number) => void): void {
    const { childSums, childCounts } = this.slow;
    for (let cell = 0; cell < this.length; cell++) {
      if (childCounts[cell] === 0) continue;
      take(cell, childSums[cell]!, childCounts[cell]!);
      childSums[cell] = childCounts[cell] = 0;
    }
  }
}
