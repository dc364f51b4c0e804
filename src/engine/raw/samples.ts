// Reading a series' raw samples, by their own times or by their ticks.
import { RUN_LENGTH, sliceRun, type RangeMs, type SampleRun } from '../../base/columns.js';
import type { Period } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import { readWindow, ringWindow, type SampleWindow } from '../../store/sample-reading.js';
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

/** The arrays are borrowed: use them before the next read, and before any pause. */
type Take = (run: SampleRun) => void;

/** A sample's own time, and the time at which it counts. */
export interface EndSample {
  readonly timeMs: number;
  readonly alignedMs: number;
}

export function toRangeMs({ start, end }: Period): RangeMs {
  return { fromMs: start * 1000, toMs: (end + 1) * 1000 };
}

/** An empty range, for reading the samples on both sides of a time. */
export function at(timeMs: number): RangeMs {
  return { fromMs: timeMs, toMs: timeMs };
}

/** A sender's pace can change, so both ends of the period are measured, and the slower one counts. */
export function* cadenceIn(series: Series, period: Period): Work<Cadence> {
  const { fromMs, toMs } = toRangeMs(period);
  let { timesMs } = ringWindow(series, at(toMs), CADENCE_SAMPLES, 0);
  if (timesMs.length < CADENCE_SAMPLES) {
    ({ timesMs } = yield* readWindow(series, at(toMs), CADENCE_SAMPLES, 0));
  }
  if (timesMs.length < FEW_SAMPLES) {
    ({ timesMs } = yield* readWindow(series, at(-Infinity), 0, FEW_SAMPLES));
  }
  // A slow series that once had cells can have nearly all of its samples in summaries on disk.
  if (timesMs.length < 3) ({ timesMs } = ringWindow(series, at(Infinity), CADENCE_SAMPLES, 0));
  const cadence = measureCadence(timesMs);
  if (timesMs.length <= FEW_SAMPLES) return cadence;

  const isStartApart = fromMs <= timesMs.at(-FEW_SAMPLES - 1)!;
  const atEnd = slowerOf(cadence, measureCadence(timesMs.subarray(-FEW_SAMPLES)), true);
  if (!isStartApart || !atEnd.isSteady) return atEnd;
  ({ timesMs } = yield* readWindow(series, at(fromMs), 0, FEW_SAMPLES));
  return slowerOf(atEnd, measureCadence(timesMs), false);
}

/** Hands over the samples in a range by their own times, and so many more on each side. */
export function* readSamples(series: Series, range: RangeMs, neighbours: number, take: Take): Work {
  for (let { fromMs } = range, before = neighbours; ; before = 0) {
    const window = yield* readWindow(series, { fromMs, toMs: range.toMs }, before, neighbours);
    if (window.to - window.from < RUN_LENGTH) {
      take(window);
      yield;
      return;
    }
    fromMs = window.timesMs[window.to - 1]! + 1;
    take(sliceRun(window, 0, window.to));
    yield;
  }
}

/**
 * Hands over the samples that count within a range, each at the time at which it counts (see
 * `ticks.ts`). A reader that takes its range in parts gives the `whole` of it too.
 */
export function* readAlignedSamples(
  series: Series,
  range: RangeMs,
  cadence: Cadence,
  take: Take,
  whole = range,
): Work {
  if (!cadence.isSteady) {
    yield* readSamples(series, range, 0, take);
    return;
  }
  const maxMoveMs = cadence.intervalMs / 2;
  const toMs = range.toMs + maxMoveMs;
  for (let fromMs = range.fromMs - maxMoveMs; fromMs < toMs;) {
    const window = yield* readWindow(series, { fromMs, toMs }, CONTEXT_SAMPLES, CONTEXT_SAMPLES);
    const { timesMs } = window;
    let { from, to } = window;
    if (from === to) return;
    fromMs = to - from < RUN_LENGTH ? Infinity : timesMs[to - 1]! + 1;
    align(window, cadence, whole);
    while (from < to && timesMs[from]! < range.fromMs) from++;
    while (from < to && timesMs[to - 1]! >= range.toMs) to--;
    take(sliceRun(window, from, to));
    yield;
  }
}

/** The oldest or the newest raw sample, if there is any. */
export function* readEndSample(
  series: Series,
  end: 'oldest' | 'newest',
  cadence: Cadence,
): Work<EndSample | undefined> {
  const count = cadence.jitterMs === 0 ? 1 : 1 + CONTEXT_SAMPLES;
  const { timesMs } = yield* end === 'oldest'
    ? readWindow(series, at(-Infinity), 0, count)
    : readWindow(series, at(Infinity), count, 0);
  if (timesMs.length === 0) return undefined;
  const index = end === 'oldest' ? 0 : timesMs.length - 1;
  const timeMs = timesMs[index]!;
  if (count > 1) alignToTicks(timesMs, cadence);
  return { timeMs, alignedMs: timesMs[index]! };
}

function align({ timesMs, from, to }: SampleWindow, cadence: Cadence, range: RangeMs): void {
  const last = timesMs.length - 1;
  const [firstMs, lastMs] = [timesMs[0]!, timesMs[last]!];
  alignToTicks(timesMs, cadence);
  // A range that reaches from the oldest sample to the newest must have both, wherever their ticks are.
  if (from === 0 && timesMs[0]! < range.fromMs && firstMs >= range.fromMs) timesMs[0] = firstMs;
  if (to > last && timesMs[last]! >= range.toMs && lastMs < range.toMs) timesMs[last] = lastMs;
}

/** A few samples overrule many only if they are clearly steady. */
function slowerOf(many: Cadence, few: Cadence, areNewest: boolean): Cadence {
  const isClear = few.isSteady && few.jitterMs <= Math.min(USUAL_JITTER_MS, few.intervalMs / 4);
  const isSlower = many.isSteady ? few.intervalMs > 1.25 * many.intervalMs : areNewest;
  return isClear && isSlower ? few : many;
}
