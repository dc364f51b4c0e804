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

const FEW_SAMPLES = 64;
const MAX_SORTED = 2 ** 14;

/**
 * Sorts the samples of one moment by their series' places in memory, if they come in no order: the
 * processor finds neighbouring pages twice as fast. Samples of one series keep their order.
 * `origins` has each one's index from before.
 */
export function sortIfScattered(
  samples: Samples,
): { sorted: Samples; origins: Uint32Array } | undefined {
  const { series, timesSec, values, length } = samples;
  if (length < FEW_SAMPLES || length > MAX_SORTED || !isScatteredMoment(samples)) return undefined;
  // A place that overflows only sorts less well.
  const origins = new Uint32Array(length);
  for (let at = 0; at < length; at++) origins[at] = series[at]!.index * MAX_SORTED + at;
  origins.sort();

  const sorted = {
    series: series.slice(0, length),
    timesSec,
    values: values.slice(0, length),
    length,
  };
  for (let at = 0; at < length; at++) {
    const origin = (origins[at] = origins[at]! % MAX_SORTED);
    sorted.series[at] = series[origin];
    sorted.values[at] = values[origin]!;
  }
  return { sorted, origins };
}

function isScatteredMoment({ series, timesSec, length }: Samples): boolean {
  let stepsBack = 0;
  for (let at = 1; at < FEW_SAMPLES; at++) {
    if (series[at]!.index < series[at - 1]!.index) stepsBack++;
  }
  if (stepsBack < FEW_SAMPLES / 4) return false;
  for (let at = 1; at < length; at++) if (timesSec[at] !== timesSec[0]) return false;
  return true;
}
