// How a sample gets into a raw series, and from its ring into the summaries. Every function here
// keeps one invariant: all raw samples are later than all summarized ones.
import { applyModifier, type Modifier } from './modifiers.js';
import type { RawLayout } from './rings/raw-layout.js';
import { STATE_LENGTH } from './rings/slabs.js';
import { MIN_TIME_SEC, toWholeMs, toWholeSec } from './sample-time.js';
import { Field, type SeriesState, type WriteOutcome } from './series-state.js';

/** `value` must be rounded to the storage type. A refused write changes nothing. */
export function writeSample(
  series: SeriesState,
  layout: RawLayout,
  timeSec: number,
  value: number,
  modifier: Modifier,
  nowMs: number,
): WriteOutcome {
  if (timeSec < MIN_TIME_SEC) return 'too-old';
  const timeMs = toWholeMs(timeSec);
  const isNewest = timeMs > layout.samples.newestMs(series);
  const outcome = putSample(series, layout, timeMs, value, modifier);
  if (outcome === 'too-old' || outcome === 'out-of-range') return outcome;
  if (outcome === 'stored') {
    if (isNewest) series.set(Field.OPENED, nowMs);
    if (timeMs / 1000 < series.get(Field.ARCHIVED)) series.set(Field.ARCHIVED, timeMs / 1000);
  }
  series.countWrite(nowMs);
  return outcome;
}

/** The fast path for `writeSample`. It takes a sample that follows the newest without a jump. */
export function appendSample(
  series: SeriesState,
  layout: RawLayout,
  timesSec: Float64Array,
  values: Float64Array,
  at: number,
  nowMs: number,
): boolean {
  const { samples, storage } = layout;
  const { state } = series.slab;
  const own = series.index * STATE_LENGTH;
  const value = values[at]!;
  const timeMs = toWholeMs(timesSec[at]!);
  const timeSec = toWholeSec(timeMs);
  const gapSec = timeSec - state[own + Field.NEWEST]!;
  // Comparing seconds first spares the processor a wait for the ring's memory.
  const isNewest = gapSec > 0 || (gapSec === 0 && timeMs > samples.newestMs(series));
  const summarizedMs = state[own + Field.SUMMARIZED_MS]!;
  if (!isNewest || timeMs <= summarizedMs || gapSec >= series.scheme.jumpSec) return false;
  if (timeMs / 1000 < state[own + Field.ARCHIVED]! || !storage.holds(value)) return false;
  if (summarizedMs === -Infinity) state[own + Field.NEWEST] = timeSec;
  else advanceTo(series, layout, timeSec);
  if (samples.isFull(series)) evictOldest(series, layout);
  samples.push(series, timeMs, storage.round(value));
  state[own + Field.OPENED] = state[own + Field.ARRIVED] = nowMs;
  state[own + Field.WRITES]!++;
  return true;
}

/** Stores a sample where its time belongs, without counting it as a write. */
export function putSample(
  series: SeriesState,
  layout: RawLayout,
  timeMs: number,
  value: number,
  modifier: Modifier,
): WriteOutcome {
  const { samples, storage } = layout;
  let index = samples.indexOf(series, timeMs);
  if (index < samples.count(series) && samples.timeAt(series, index) === timeMs) {
    const combined = applyModifier(modifier, samples.valueAt(series, index), value);
    if (!storage.holds(combined)) return 'out-of-range';
    samples.set(series, index, timeMs, storage.round(combined));
    return 'stored';
  }
  const isFull = samples.isFull(series);
  if (timeMs <= series.get(Field.SUMMARIZED_MS) || (isFull && index === 0)) {
    return summarize(series, layout, timeMs, value) ? 'summarized' : 'too-old';
  }
  advanceTo(series, layout, toWholeSec(timeMs));
  series.extendBack(toWholeSec(timeMs));
  if (isFull) {
    evictOldest(series, layout);
    index--;
  }
  samples.insert(series, index, timeMs, value);
  return 'stored';
}

/** Moves the series' newest time, and with it the summaries' windows, on to `timeSec`. */
export function advanceTo(series: SeriesState, layout: RawLayout, timeSec: number): void {
  if (timeSec <= series.newestSec) return;
  layout.advance(series, timeSec);
  series.set(Field.NEWEST, timeSec);
  if (!layout.summaries.reaches(series.cellsUntilSec, timeSec))
    series.set(Field.SUMMARIZED_MS, -Infinity);
}

/** Moves the raw samples up to and including `timeMs` into the summaries. */
export function evictUntil(series: SeriesState, layout: RawLayout, timeMs: number): void {
  const { samples } = layout;
  for (let left = samples.indexOf(series, timeMs + 1); left > 0; left--) {
    evictOldest(series, layout);
  }
}

/** Readies the summaries for data up to `timeMs`. The ring must have no sample that is as old. */
export function extendSummaries(series: SeriesState, layout: RawLayout, timeMs: number): void {
  if (timeMs <= series.get(Field.SUMMARIZED_MS)) return;
  layout.extendCells(series, toWholeSec(timeMs));
  series.set(Field.SUMMARIZED_MS, timeMs);
}

/** Deletes the samples before `toMs`, and the summaries that hold only such samples. */
export function trimSamples(series: SeriesState, { samples }: RawLayout, toMs: number): void {
  samples.dropOldest(series, samples.indexOf(series, toMs));
  let oldestMs = toMs;
  if (series.get(Field.SUMMARIZED_MS) < toMs) {
    series.set(Field.SUMMARIZED_MS, -Infinity);
    if (samples.count(series) > 0) oldestMs = samples.timeAt(series, 0);
  }
  const oldestSec = Math.min(toWholeSec(oldestMs), series.newestSec);
  series.set(Field.OLDEST, Math.max(series.oldestSec, oldestSec));
}

function evictOldest(series: SeriesState, layout: RawLayout): void {
  const { samples } = layout;
  summarize(series, layout, samples.timeAt(series, 0), samples.valueAt(series, 0));
  samples.dropOldest(series, 1);
}

/** Returns false, and changes nothing, if no summary reaches back that far. */
function summarize(series: SeriesState, layout: RawLayout, timeMs: number, value: number): boolean {
  const timeSec = toWholeSec(timeMs);
  if (!layout.summaries.reaches(timeSec, series.newestSec)) return false;
  series.extendBack(timeSec);
  extendSummaries(series, layout, timeMs);
  layout.summaries.addValue(series, timeSec, series.newestSec, value);
  return true;
}
