import type { Series } from './series.js';

/**
 * Samples in columns, of which the first `length` count. Each lands far from the one before it, and
 * in a loop that does nothing else, the processor can wait for several of those places at once.
 */
export interface Samples {
  readonly series: readonly (Series | undefined)[];
  readonly timesSec: Float64Array;
  readonly values: Float64Array;
  readonly length: number;
}
