// Reading a series' raw samples. Its ring can move on during a pause, so a read keeps its place by
// time, never by index.
import { RUN_LENGTH } from '../../base/columns.js';
import type { Period } from '../../base/time.js';
import { copySamples, countSamples, indexOfSample, sampleTimeMs } from '../../store/reading.js';
import type { Series } from '../../store/series.js';
import {
  CADENCE_SAMPLES,
  FEW_GAPS,
  measureCadence,
  USUAL_JITTER_MS,
  type Cadence,
} from './cadence.js';
import { alignToTicks } from './ticks.js';

/** A sample's tick is found from its neighbours, so this many more are read on each side of a run. */
const CONTEXT_SAMPLES = 32;
const FEW_SAMPLES = FEW_GAPS + 1;

const TIMES = new Float64Array(RUN_LENGTH + 2 * CONTEXT_SAMPLES);
const VALUES = new Float64Array(TIMES.length);

/** Consecutive samples. The arrays are borrowed: use them before the next read, and before any pause. */
export interface Samples {
  readonly timesMs: Float64Array;
  readonly values: Float64Array;
}

/** A time from `fromMs` up to but without `toMs`. */
export interface RangeMs {
  readonly fromMs: number;
  readonly toMs: number;
}

export function toRangeMs({ start, end }: Period): RangeMs {
  return { fromMs: start * 1000, toMs: (end + 1) * 1000 };
}

/** A sender's pace can change, so both ends of the period are measured, and the slower one counts. */
export function cadenceIn(series: Series, period: Period): Cadence {
  const { fromMs, toMs } = toRangeMs(period);
  const [first, end] = [indexOfSample(series, fromMs), indexOfSample(series, toMs)];
  const last = Math.max(end, Math.min(FEW_SAMPLES, countSamples(series)));
  let cadence = cadenceOf(series, Math.max(0, last - CADENCE_SAMPLES), last);
  if (last <= FEW_SAMPLES) return cadence;
  for (const from of [last - FEW_SAMPLES, Math.min(first, last - FEW_SAMPLES)]) {
    // A few samples overrule many only if they are clearly steady.
    const near = cadenceOf(series, from, from + FEW_SAMPLES);
    const isClear =
      near.isSteady && near.jitterMs <= Math.min(USUAL_JITTER_MS, near.intervalMs / 4);
    const isSlower = cadence.isSteady
      ? near.intervalMs > 1.25 * cadence.intervalMs
      : from + FEW_SAMPLES === last;
    if (isClear && isSlower) cadence = near;
  }
  return cadence;
}

/** The samples in a range by their own times, and so many more on each side. */
export function* readSamples(
  series: Series,
  { fromMs, toMs }: RangeMs,
  neighbours = 0,
): Generator<Samples, void, undefined> {
  let first = Math.max(0, indexOfSample(series, fromMs) - neighbours);
  for (;;) {
    const end = Math.min(countSamples(series), indexOfSample(series, toMs) + neighbours);
    const count = Math.min(end - first, RUN_LENGTH);
    if (count <= 0) return;
    const nextMs = sampleTimeMs(series, first + count - 1) + 1;
    yield copy(series, first, count);
    if (first + count === end) return;
    first = indexOfSample(series, nextMs);
  }
}

/** The samples that count within a range, each at the time at which it counts (see `ticks.ts`). */
export function* readAlignedSamples(
  series: Series,
  range: RangeMs,
  cadence: Cadence,
): Generator<Samples, void, undefined> {
  if (!cadence.isSteady) {
    yield* readSamples(series, range);
    return;
  }
  const maxMoveMs = cadence.intervalMs / 2;
  for (let nextMs = range.fromMs - maxMoveMs; ;) {
    const first = indexOfSample(series, nextMs);
    const count = Math.min(indexOfSample(series, range.toMs + maxMoveMs) - first, RUN_LENGTH);
    if (count <= 0) return;
    nextMs = sampleTimeMs(series, first + count - 1) + 1;
    const { timesMs, values } = copyAligned(series, first, count, cadence, range);
    let [from, to] = [0, count];
    while (from < to && timesMs[from]! < range.fromMs) from++;
    while (from < to && timesMs[to - 1]! >= range.toMs) to--;
    yield { timesMs: timesMs.subarray(from, to), values: values.subarray(from, to) };
  }
}

/** The time at which one sample counts. */
export function alignedTimeMs(series: Series, index: number, cadence: Cadence): number {
  if (cadence.jitterMs === 0) return sampleTimeMs(series, index);
  const always = { fromMs: -Infinity, toMs: Infinity };
  return copyAligned(series, index, 1, cadence, always).timesMs[0]!;
}

function copyAligned(
  series: Series,
  first: number,
  count: number,
  cadence: Cadence,
  { fromMs, toMs }: RangeMs,
): Samples {
  const total = countSamples(series);
  const start = Math.max(0, first - CONTEXT_SAMPLES);
  const end = Math.min(total, first + count + CONTEXT_SAMPLES);
  const { timesMs, values } = copy(series, start, end - start);
  alignToTicks(timesMs, cadence);

  // A range that reaches from the oldest sample to the newest must have both, wherever their ticks are.
  const [oldestMs, newestMs] = [sampleTimeMs(series, 0), sampleTimeMs(series, total - 1)];
  const last = timesMs.length - 1;
  if (start === 0 && timesMs[0]! < fromMs && oldestMs >= fromMs) timesMs[0] = oldestMs;
  if (end === total && timesMs[last]! >= toMs && newestMs < toMs) timesMs[last] = newestMs;

  const [from, to] = [first - start, first - start + count];
  return { timesMs: timesMs.subarray(from, to), values: values.subarray(from, to) };
}

function cadenceOf(series: Series, first: number, end: number): Cadence {
  return measureCadence(copy(series, first, end - first).timesMs);
}

function copy(series: Series, first: number, count: number): Samples {
  if (count > 0) copySamples(series, first, count, TIMES, VALUES);
  return { timesMs: TIMES.subarray(0, count), values: VALUES.subarray(0, count) };
}
