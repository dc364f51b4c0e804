// Moves a series' data into other layers, or another storage type, as far as those can hold it.
import { floorTo } from '../base/time.js';
import { carryIntoCells } from './conversion/into-cells.js';
import { carryIntoRaw, newestSampleSec } from './conversion/into-raw.js';
import { STATE_LENGTH, type Block } from './rings/slabs.js';
import { Field } from './series-state.js';
import { Series, type SeriesSettings } from './series.js';

/**
 * Moves a series into a fresh block for other settings. Returns how many samples and filled cells
 * it had to leave behind: as too old, as later than `untilSec`, or as outside the type's range.
 */
export function carryOver(
  series: Series,
  settings: SeriesSettings,
  block: Block,
  untilSec = Infinity,
): number {
  const to = new Series(series.level, series.metric, settings, block);
  const { layout } = settings;
  to.restoreState(stateAfter(series, settings, untilSec));
  for (const ring of layout.rings) ring.clear(to, ring.firstHeld(to), ring.lastHeld(to));
  const lostCount = layout.isRaw
    ? carryIntoRaw(series, to, layout, false)
    : carryIntoCells(series, to, false);
  series.moveTo(settings, block);
  series.pastPhases = to.pastPhases;
  return lostCount;
}

/**
 * Adds a series' data to that of another, whose ends must reach around it. With `isCoarser`, its
 * cells can cover samples that the other has, and must not replace those.
 */
export function carryInto(series: Series, to: Series, isCoarser: boolean): void {
  if (to.layout.isRaw) carryIntoRaw(series, to, to.layout, isCoarser);
  else carryIntoCells(series, to, true);
}

function stateAfter(series: Series, { scheme }: SeriesSettings, untilSec: number): number[] {
  const state = series.saveState();
  const old = series.scheme;
  const endSec = Math.min(series.newestSec, untilSec);
  const newestSec = scheme.isRaw ? newestSampleSec(series, endSec) : scheme.placeOf(endSec);
  state[Field.NEWEST] = newestSec;
  // What has left for the disk tier must not look like a gap in the new layers.
  const oldestSec = old.diskSec > 0 ? Math.floor(series.heldFromSec) : series.oldestSec;
  state[Field.OLDEST] = Math.min(scheme.placeOf(oldestSec), newestSec);
  // A phase belongs to its step.
  const keepsPhase = scheme.stepSec === old.stepSec && scheme.hasFrequency === old.hasFrequency;
  if (!keepsPhase || old.isRaw || scheme.isRaw) {
    if (old.hasFrequency || old.isRaw) state[Field.ANCHOR] = series.newestSec;
    state[Field.SHORT_INTERVAL] = 0;
    state.length = STATE_LENGTH;
  }
  if (untilSec < series.newestSec) {
    state[Field.ANCHOR] = newestSec;
    state.length = STATE_LENGTH;
  }
  if (scheme.isRaw) state[Field.SUMMARIZED_MS] = -Infinity;
  else if (old.isRaw) state[Field.ARCHIVED] = floorTo(state[Field.ARCHIVED]!, scheme.stepSec);
  return state;
}
