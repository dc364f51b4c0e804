// Joins data that was set aside with what a series has been given since. The series still holds
// what it kept of that data, so that share is worked out again and subtracted first.
import { floorTo, type Period } from '../base/time.js';
import { carryInto, carryOver } from './carry-over.js';
import { detachedBlock, detachedCopy } from './detached.js';
import { evictUntil } from './raw-writes.js';
import type { SampleRing } from './rings/sample-ring.js';
import type { Ring } from './rings/ring.js';
import { SummaryRing, type Summary } from './rings/summary-ring.js';
import { ValueRing } from './rings/value-ring.js';
import { toWholeSec } from './sample-time.js';
import { Field } from './series-state.js';
import { hasSameCells, type Series, type SeriesSettings } from './series.js';

/** Two sums of the same samples differ by less than this share, even where those were Floats. */
const FLOAT_ERROR = 2 ** -22;

/**
 * A detached series with the data of all parts up to `untilSec`. The parts share no sample, and
 * come in the order in which they were written. There must be at least one.
 */
export function merge(
  [first, ...later]: readonly Series[],
  settings: SeriesSettings,
  untilSec = Infinity,
): Series {
  const merged = detachedCopy(first!);
  const keepsCells = hasSameCells(merged, settings) && merged.newestSec <= untilSec;
  if (keepsCells) merged.moveTo(settings, merged);
  else carryOver(merged, settings, detachedBlock(settings), untilSec);
  let finestSec = resolutionSec(first!);
  for (const part of later) {
    append(merged, part, finestSec < resolutionSec(part));
    finestSec = Math.min(finestSec, resolutionSec(part));
  }
  return merged;
}

/**
 * A detached series with what was written to `series` since it was `base`, or nothing if nothing
 * was. `base` must be detached and have the same layout, and is changed.
 */
export function writtenSince(series: Series, base: Series, freedSec?: number): Series | undefined {
  base.extendTo(base.oldestSec, series.newestSec);
  if (freedSec !== undefined) free(base, freedSec);
  const added = detachedCopy(series);
  const { layout } = series;
  if (layout.isRaw) {
    // What has left the series' ring since must be subtracted from its summaries.
    evictUntil(base, layout, series.get(Field.SUMMARIZED_MS));
    subtractSamples(layout.samples, added, base);
  }
  for (const ring of layout.rings) {
    const first = Math.max(ring.firstHeld(added), ring.firstHeld(base));
    const last = Math.min(ring.lastHeld(added), ring.lastHeld(base));
    for (let cell = first; (cell = ring.nextFilled(base, cell, last)) <= last; cell++) {
      subtract(ring, cell, added, base);
    }
  }
  return filledPeriod(added) && added;
}

/** Deletes a detached series' data before `toSec`, as `Store.trim` does. Returns whether any is left. */
export function free(series: Series, toSec: number): boolean {
  series.trim(toSec);
  return !series.endsBefore(toSec);
}

/** Deletes a series' samples within the period, and each cell that overlaps it. */
export function clearPeriod(series: Series, { start, end }: Period): void {
  const { layout } = series;
  series.revise();
  if (layout.isRaw) {
    layout.samples.rewrite(series, (timeMs, value) => {
      const timeSec = toWholeSec(timeMs);
      return timeSec >= Math.floor(start) && timeSec <= end ? NaN : value;
    });
  }
  for (const ring of layout.rings) {
    const first = Math.max(ring.cellAt(start), ring.firstHeld(series));
    ring.clear(series, first, Math.min(ring.cellAt(end), ring.lastHeld(series)));
  }
}

function resolutionSec({ scheme }: Series): number {
  return scheme.isRaw ? 0 : scheme.stepSec;
}

/** `isCoarser` says whether the part's cells are wider than an earlier part's samples lay apart. */
function append(merged: Series, part: Series, isCoarser: boolean): void {
  const filled = filledPeriod(part);
  if (filled === undefined) return;
  const { scheme } = merged;
  // In a raw series, a cell becomes a sample at its start.
  let newestSec = scheme.placeOf(
    scheme.isRaw ? floorTo(filled.end, part.scheme.stepSec) : filled.end,
  );
  // A wide cell is kept under its start, but its sample came after those of the earlier parts.
  const nextSec = merged.newestSec + scheme.stepSec;
  const isWider = !scheme.isRaw && part.scheme.hasFrequency && part.scheme.stepSec > scheme.stepSec;
  if (isWider && newestSec < nextSec && nextSec < filled.end + part.scheme.stepSec) {
    newestSec = nextSec;
  }
  merged.extendTo(scheme.placeOf(filled.start), newestSec);
  carryInto(part, merged, isCoarser);
  if (merged.newestSec === part.newestSec) takePhase(merged, part);
}

/** A merged series goes on in the phase of the part with its newest sample, if their steps agree. */
function takePhase(merged: Series, part: Series): void {
  const [own, other] = [merged.scheme, part.scheme];
  if (own.isRaw || other.isRaw) return;
  if (own.stepSec !== other.stepSec || own.hasFrequency !== other.hasFrequency) return;
  for (const field of [Field.ANCHOR, Field.SHORT_INTERVAL]) merged.set(field, part.get(field));
  merged.pastPhases = part.pastPhases;
}

function subtractSamples(samples: SampleRing, series: Series, base: Series): void {
  samples.rewrite(series, (timeMs, value) => {
    const index = samples.indexOf(base, timeMs);
    const isInBase = index < samples.count(base) && samples.timeAt(base, index) === timeMs;
    return isInBase ? valueSince(series, value, samples.valueAt(base, index)) : value;
  });
}

/** What must have been written to turn `old` into `value`, or NaN if nothing was. */
function valueSince({ scheme, layout: { storage } }: Series, value: number, old: number): number {
  const rest = value - old;
  if (rest === 0) return NaN;
  return scheme.modifier === 'sum' && storage.holds(rest) ? storage.round(rest) : value;
}

function subtract(ring: Ring, cell: number, series: Series, base: Series): void {
  if (ring instanceof SummaryRing) {
    subtractSummary(ring, cell, series, base);
  } else if (ring instanceof ValueRing) {
    const value = valueSince(series, ring.get(series, cell), ring.get(base, cell));
    if (Number.isNaN(value)) ring.clear(series, cell, cell);
    else ring.set(series, cell, value);
  }
}

function subtractSummary(ring: SummaryRing, cell: number, series: Series, base: Series): void {
  const all: Summary = { min: 0, max: 0, sum: 0, count: 0 };
  const old = { ...all };
  ring.get(series, cell, all);
  ring.get(base, cell, old);
  ring.clear(series, cell, cell);
  const [count, sum] = [all.count - old.count, all.sum - old.sum];
  const errorMargin = Math.abs(old.sum) * FLOAT_ERROR;
  // With `sum`, a write can have been added to an old value before that was summarized. It then shows
  // in the sum and perhaps in an extreme, but not in the count.
  const isSum = series.scheme.modifier === 'sum';
  if (isSum && count === 0 && Math.abs(sum) > errorMargin) {
    ring.add(series, cell, { min: sum, max: sum, sum, count: 1 });
  }
  if (count <= 0) return;
  // An extreme that the old samples account for says nothing about the new ones. In its place goes
  // the mean of those that are not known, so that the sum stays right.
  const [hasMin, hasMax] = [all.min < old.min, all.max > old.max];
  const restCount = count - Number(hasMin) - Number(hasMax);
  const restSum = sum - (hasMin ? all.min : 0) - (hasMax ? all.max : 0);
  const mean = restCount > 0 ? restSum / restCount : sum / count;
  const isWhole = series.layout.storage.round(0.5) === 0;
  const below = (value: number): number => (isWhole ? Math.floor(value) : value);
  const above = (value: number): number => (isWhole ? Math.ceil(value) : value);
  const min = hasMin ? all.min : Math.max(below(mean), all.min);
  const max = hasMax ? all.max : Math.min(above(mean), all.max);
  const isPossible =
    sum >= min * (count - 1) + max - errorMargin && sum <= max * (count - 1) + min + errorMargin;
  const extremes =
    isPossible || !isSum ? { min, max } : { min: below(sum / count), max: above(sum / count) };
  ring.add(series, cell, { ...extremes, sum, count });
}

/** From the first sample or filled cell to the last, or nothing if there is none. */
function filledPeriod(series: Series): Period | undefined {
  const { layout, oldestSec, newestSec } = series;
  const period = { start: Infinity, end: -Infinity };
  for (const ring of layout.rings) {
    const last = ring.lastHeld(series);
    let cell = ring.firstHeld(series);
    while ((cell = ring.nextFilled(series, cell, last)) <= last) {
      period.start = Math.min(period.start, Math.max(cell * ring.stepSec, oldestSec));
      cell += ring.countAlike(series, cell, last - cell + 1, true);
      const isNewest = !layout.isRaw && ring === layout.finest && cell > last;
      period.end = Math.max(period.end, isNewest ? newestSec : (cell - 1) * ring.stepSec);
    }
  }
  if (layout.isRaw && layout.samples.count(series) > 0) {
    period.start = Math.min(period.start, toWholeSec(layout.samples.timeAt(series, 0)));
    period.end = toWholeSec(layout.samples.newestMs(series));
  }
  if (period.start === Infinity) return undefined;
  return { start: period.start, end: Math.max(period.start, period.end) };
}
