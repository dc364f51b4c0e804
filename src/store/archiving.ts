// Which part of a series' finest layer the archive has, and the rest of it as evenly spaced cells.
import { floorTo } from '../base/time.js';
import { applyModifier } from './modifiers.js';
import type { CellLayout } from './rings/cell-layout.js';
import type { RawLayout } from './rings/raw-layout.js';
import { toWholeMs, toWholeSec } from './sample-time.js';
import { NOMINAL_RAW_STEP_SEC } from './scheme.js';
import { Field } from './series-state.js';
import type { Series } from './series.js';

/** A longer stretch becomes several, and a longer gap between cells is left out. */
const MAX_STRETCH_CELLS = 65_536;
/** A raw ring can span years, so a stretch of its samples ends at a gap of so many cells. */
const MAX_RAW_GAP_CELLS = 60;

/** Consecutive cells, of which the first and the last are filled. NaN marks an empty one. */
export interface Stretch {
  readonly startSec: number;
  readonly stepSec: number;
  readonly values: Float64Array;
}

/** Where the data starts that is not archived. It is after `newestSec` if all of it is. */
export function unarchivedSec(series: Series): number {
  const { layout } = series;
  if (!layout.isRaw) {
    const firstSec = layout.finest.firstHeld(series) * layout.finest.stepSec;
    return Math.max(firstSec, series.get(Field.ARCHIVED));
  }
  const { samples } = layout;
  const index = samples.indexOf(series, archivedMs(series));
  return index < samples.count(series) ? toWholeSec(samples.timeAt(series, index)) : Infinity;
}

/** Whether a write at `timeSec` may push data out of the finest layer before it is archived. */
export function mayEvictUnarchived(series: Series, timeSec: number): boolean {
  const { layout } = series;
  if (layout.isRaw) {
    return layout.samples.isFull(series) && layout.samples.timeAt(series, 0) >= archivedMs(series);
  }
  // A phase can put a sample one step later than its time. A new series has nothing to lose.
  const { stepSec, length } = layout.finest;
  return timeSec >= unarchivedSec(series) + (length - 1) * stepSec && series.writeCount > 0;
}

/** Only the store calls this. */
export function markArchived(series: Series): void {
  const { layout, scheme, newestSec } = series;
  const endSec = layout.isRaw
    ? (layout.samples.newestMs(series) + 1) / 1000
    : floorTo(newestSec, scheme.stepSec) + scheme.stepSec;
  series.set(Field.ARCHIVED, endSec);
}

/**
 * The finest data that is not archived yet. The archive's format needs a fixed step, so raw samples
 * are folded into cells of 10 s by the scheme's modifier.
 */
export function unarchivedStretches(series: Series): Iterable<Stretch> {
  const { layout } = series;
  return layout.isRaw ? stretchesOfSamples(series, layout) : stretchesOfCells(series, layout);
}

function archivedMs(series: Series): number {
  return toWholeMs(series.get(Field.ARCHIVED));
}

function* stretchesOfCells(series: Series, { finest }: CellLayout): Generator<Stretch> {
  const { stepSec } = finest;
  const last = finest.lastHeld(series);
  let first = finest.cellAt(unarchivedSec(series));
  for (; first <= last; first += MAX_STRETCH_CELLS) {
    const all = new Float64Array(Math.min(MAX_STRETCH_CELLS, last - first + 1));
    for (const run of series.cells(finest, first, first + all.length - 1)) {
      all.set(run.columns.values.subarray(0, run.length), finest.cellAt(run.startSec) - first);
    }
    const from = all.findIndex(isFilled);
    if (from < 0) continue;
    const values = all.subarray(from, all.findLastIndex(isFilled) + 1);
    yield { startSec: (first + from) * stepSec, stepSec, values };
  }
}

function* stretchesOfSamples(series: Series, { samples }: RawLayout): Generator<Stretch> {
  const stepSec = NOMINAL_RAW_STEP_SEC;
  const cellOf = (index: number): number =>
    Math.floor(samples.timeAt(series, index) / (stepSec * 1000));
  const count = samples.count(series);
  // A cell that has gained a sample is written again, with the samples that it had before.
  let from = samples.indexOf(series, floorTo(unarchivedSec(series), stepSec) * 1000);
  while (from < count) {
    const first = cellOf(from);
    const continues = (index: number): boolean =>
      cellOf(index) - cellOf(index - 1) <= MAX_RAW_GAP_CELLS &&
      cellOf(index) - first < MAX_STRETCH_CELLS;
    let to = from + 1;
    while (to < count && continues(to)) to++;
    const values = new Float64Array(cellOf(to - 1) - first + 1).fill(NaN);
    for (; from < to; from++) {
      const at = cellOf(from) - first;
      values[at] = applyModifier(
        series.scheme.modifier,
        values[at]!,
        samples.valueAt(series, from),
      );
    }
    yield { startSec: first * stepSec, stepSec, values };
  }
}

function isFilled(value: number): boolean {
  return !Number.isNaN(value);
}
