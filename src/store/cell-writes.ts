// How a sample gets into a series whose finest layer is a ring of cells.
import { floorTo } from '../base/time.js';
import type { Modifier } from './modifiers.js';
import { PastPhases, rowOfTick, startsNewPhase } from './phase.js';
import type { CellLayout } from './rings/cell-layout.js';
import { STATE_LENGTH } from './rings/slabs.js';
import { Field, type SeriesState, type WriteOutcome } from './series-state.js';

/** Longer intervals, in cells, show in the ring itself and need no measuring. */
const MAX_SHORT_INTERVAL = 1.8;

/** `value` must be rounded to the storage type. A refused write changes nothing. */
export function writeCell(
  series: SeriesState,
  layout: CellLayout,
  timeSec: number,
  value: number,
  modifier: Modifier,
  nowMs: number,
): WriteOutcome {
  const placedSec = series.scheme.hasFrequency ? placeOnTick(series, timeSec) : Math.floor(timeSec);
  if (modifier === 'sum' && layout.overflows(series, placedSec, value)) return 'out-of-range';

  const { finest } = layout;
  const { newestSec } = series;
  const appends = placedSec > newestSec && modifier === 'last';
  if (placedSec > newestSec) {
    if (appends) layout.append(series, placedSec, value);
    else layout.advance(series, placedSec);
    if (finest.cellAt(placedSec) > finest.cellAt(newestSec)) series.set(Field.OPENED, nowMs);
    if (!series.scheme.hasFrequency) measureInterval(series, timeSec);
    series.set(Field.NEWEST, placedSec);
  } else if (placedSec < newestSec) {
    if (placedSec < layout.reach(newestSec)) return 'too-old';
    series.extendBack(placedSec);
    if (finest.cellAt(placedSec) < finest.cellAt(newestSec)) series.revise();
  } else if (series.writeCount === 0) {
    series.set(Field.OPENED, nowMs);
  }
  if (placedSec < series.get(Field.ARCHIVED)) {
    series.set(Field.ARCHIVED, floorTo(placedSec, finest.stepSec));
  }
  series.countWrite(nowMs);
  return appends || layout.put(series, placedSec, value, modifier) ? 'stored' : 'summarized';
}

/** The fast path for `writeCell`, where the scheme is steady. It takes a sample of the next tick. */
export function appendCell(
  series: SeriesState,
  { finest, storage }: CellLayout,
  timesSec: Float64Array,
  values: Float64Array,
  at: number,
  nowMs: number,
): boolean {
  const { state } = series.slab;
  const own = series.index * STATE_LENGTH;
  const value = values[at]!;
  const placedSec = rowOfTick(timesSec[at]!, state[own + Field.ANCHOR]!, finest.stepSec);
  const isNext = placedSec === state[own + Field.NEWEST]! + finest.stepSec;
  if (!isNext || placedSec < state[own + Field.ARCHIVED]! || !storage.holds(value)) return false;
  state[own + Field.NEWEST] = placedSec;
  state[own + Field.OPENED] = state[own + Field.ARRIVED] = nowMs;
  state[own + Field.WRITES]!++;
  finest.set(series, finest.cellAt(placedSec), storage.round(value));
  return true;
}

/** The start of the finest cell of a sample that is not newer than the series, or has just been written. */
export function cellTimeOf(series: SeriesState, timeSec: number): number {
  const { hasFrequency, stepSec } = series.scheme;
  return floorTo(hasFrequency ? placeOnTick(series, timeSec) : timeSec, stepSec);
}

/** The time of the cell that a sample belongs in. After a silence, the sample may set a new phase. */
function placeOnTick(series: SeriesState, timeSec: number): number {
  const { stepSec } = series.scheme;
  const anchorSec = series.get(Field.ANCHOR);
  if (series.pastPhases !== undefined && timeSec < anchorSec - stepSec / 2) {
    return series.pastPhases.rowOf(timeSec, anchorSec, stepSec);
  }
  const rowSec = rowOfTick(timeSec, anchorSec, stepSec);
  const silentSec = rowSec - series.newestSec;
  if (silentSec <= stepSec || !startsNewPhase(timeSec, anchorSec, stepSec, silentSec)) {
    return rowSec;
  }
  (series.pastPhases ??= new PastPhases()).remember(anchorSec, series.newestSec);
  series.set(Field.ANCHOR, timeSec);
  return floorTo(timeSec, stepSec);
}

function measureInterval(series: SeriesState, timeSec: number): void {
  const intervalSec = timeSec - series.get(Field.ANCHOR);
  series.set(Field.ANCHOR, timeSec);
  if (intervalSec >= MAX_SHORT_INTERVAL * series.scheme.stepSec) return;
  const average = series.shortIntervalSec || intervalSec;
  series.set(Field.SHORT_INTERVAL, average + (intervalSec - average) / 8);
}
