import type { RangeMs, SampleRun } from '../../base/columns.js';
import type { Wait, Work } from '../../base/work.js';
import type { Modifier } from '../modifiers.js';

/** Summaries in the order of their times, each of which lies in the cell that it stands for. */
export interface SummaryRun {
  readonly timesMs: Float64Array;
  readonly counts: Float64Array;
  readonly sums: Float64Array;
  readonly mins: Float64Array;
  readonly maxs: Float64Array;
}

/** Consecutive cells of a roll-up: the sum of its children's values in each, and their number. */
export interface TotalRun {
  readonly sums: Float64Array;
  readonly counts: Float64Array;
}

/** Which totals are meant. Two keys are equal only if the same data is behind them. */
export interface TotalsKey extends RangeMs {
  /** Tells the roll-ups apart whose first child is the same series. */
  readonly childCount: number;
  readonly fingerprint: number;
}

/** Gets the next samples, in arrays that are only borrowed, and that it must not change. It returns false once it has enough. */
export type TakeSamples = (run: SampleRun) => boolean;

/**
 * Where the finest layer's data goes before it leaves memory. It takes everything at once, and writes
 * it out later. A finest cell is a sample at the cell's start. Each series must have an `extent`.
 */
export interface DiskTier<Series> {
  /** A promise while so much is waiting for the disk that no more should be added. */
  readonly backlog: Wait;
  /** Rises whenever blocks are replaced by others. */
  readonly generation: number;
  /** The series has got its `extent`. */
  adopt(series: Series): void;
  /** The series was dropped, and so is all of its data. */
  forget(series: Series): void;
  /** How long the series' data is kept. After a change of settings, that can be more than is shown. */
  keptSecOf(series: Series): number;

  /** Each sample replaces one with the same time. The arrays are only borrowed. */
  addSamples(series: Series, run: SampleRun): void;
  /** A sample in any order, which meets one with the same time by the modifier. */
  addLate(series: Series, timeMs: number, value: number, modifier: Modifier): void;
  addSummaries(series: Series, run: SummaryRun): void;

  /** Hands over the samples in a range, the oldest first. Returns false if `take` has stopped it. */
  scanSamples(series: Series, range: RangeMs, take: TakeSamples): Work<boolean>;
  /** A time in the range from which there are few samples up to its end, or else its start. */
  findLastChunk(series: Series, range: RangeMs): Work<number>;
  /**
   * Hands over runs that have all summaries within the range, and perhaps others, in any order.
   * It can miss some, or hand them over twice, if `generation` changes meanwhile.
   */
  scanSummaries(series: Series, range: RangeMs, take: (run: SummaryRun) => void): Work;

  /**
   * The totals that were kept under a key, or else those from `compute`, which are then kept. They are
   * filed with the roll-up's first child, and outlive the process if they are `isDurable`.
   */
  keepTotals(
    first: Series,
    key: TotalsKey,
    isDurable: boolean,
    compute: () => Work<TotalRun>,
  ): Work<TotalRun>;
}
