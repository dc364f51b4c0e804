// Joins data that was set aside with what a series has been given since. The series still holds
// what it kept of that data, so that share is worked out again and subtracted first.
import { ceilTo, type Period } from '../base/time.js';
import { carryInto } from './carry-over.js';
import { detachedBlock, detachedCopy } from './detached.js';
import type { Ring } from './rings/ring.js';
import { SummaryRing, type Summary } from './rings/summary-ring.js';
import { ValueRing } from './rings/value-ring.js';
import { hasSameCells, type Series, type SeriesSettings } from './series.js';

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
  merged.settle(settings, keepsCells ? undefined : detachedBlock(settings), untilSec);
  for (const part of later) append(merged, part);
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
  for (const ring of series.layout.rings) {
    const first = Math.max(
      ring.firstCell(added.oldestSec, added.newestSec),
      ring.firstCell(base.oldestSec, base.newestSec),
    );
    const last = ring.lastCell(added.newestSec);
    for (let cell = first; (cell = ring.nextFilled(base, cell, last)) <= last; cell++) {
      subtract(ring, cell, added, base);
    }
  }
  return filledPeriod(added) && added;
}

/** Deletes a detached series' data before `toSec`, as `Store.trim` does. Returns whether any is left. */
export function free(series: Series, toSec: number): boolean {
  series.trim(Math.min(ceilTo(toSec, series.scheme.stepSec), series.newestSec));
  return toSec <= series.newestSec;
}

/** Empties each cell of a detached series that overlaps the period. */
export function clearPeriod(series: Series, { start, end }: Period): void {
  const { layout, oldestSec, newestSec } = series;
  for (const ring of layout.rings) {
    const first = Math.max(ring.cellAt(start), ring.firstCell(oldestSec, newestSec));
    ring.clear(series, first, Math.min(ring.cellAt(end), ring.lastCell(newestSec)));
  }
}

function append(merged: Series, part: Series): void {
  const filled = filledPeriod(part);
  if (filled === undefined) return;
  const { scheme } = merged;
  let newestSec = scheme.placeOf(filled.end);
  // A wide cell is kept under its start, but its sample came after those of the earlier parts.
  const nextSec = merged.newestSec + scheme.stepSec;
  const isWider = part.scheme.hasFrequency && part.scheme.stepSec > scheme.stepSec;
  if (isWider && newestSec < nextSec && nextSec < filled.end + part.scheme.stepSec) {
    newestSec = nextSec;
  }
  merged.extendTo(scheme.placeOf(filled.start), newestSec);
  carryInto(part, merged);
  if (merged.newestSec === part.newestSec) merged.takePhaseOf(part);
}

function subtract(ring: Ring, cell: number, series: Series, base: Series): void {
  if (ring instanceof SummaryRing) {
    subtractSummary(ring, cell, series, base);
  } else if (ring instanceof ValueRing) {
    const { storage } = series.layout;
    const rest = ring.get(series, cell) - ring.get(base, cell);
    if (rest === 0) ring.clear(series, cell, cell);
    else if (series.scheme.modifier === 'sum' && storage.holds(rest)) {
      ring.set(series, cell, storage.round(rest));
    }
  }
}

function subtractSummary(ring: SummaryRing, cell: number, series: Series, base: Series): void {
  const all: Summary = { min: 0, max: 0, sum: 0, count: 0 };
  const old = { ...all };
  ring.get(series, cell, all);
  ring.get(base, cell, old);
  ring.clear(series, cell, cell);
  const [count, sum] = [all.count - old.count, all.sum - old.sum];
  if (count <= 0) return;
  // An extreme that the old samples account for says nothing about the new ones. In its place goes
  // the mean of those that are not known, so that the sum stays right.
  const [hasMin, hasMax] = [all.min < old.min, all.max > old.max];
  const restCount = count - Number(hasMin) - Number(hasMax);
  const restSum = sum - (hasMin ? all.min : 0) - (hasMax ? all.max : 0);
  const mean = restCount > 0 ? restSum / restCount : sum / count;
  const isWhole = series.layout.storage.round(0.5) === 0;
  const min = hasMin ? all.min : Math.max(isWhole ? Math.floor(mean) : mean, all.min);
  const max = hasMax ? all.max : Math.min(isWhole ? Math.ceil(mean) : mean, all.max);
  ring.add(series, cell, { min, max, sum, count });
}

/** From the first filled cell to the last, or nothing if all are empty. */
function filledPeriod(series: Series): Period | undefined {
  const { layout, oldestSec, newestSec } = series;
  const period = { start: Infinity, end: -Infinity };
  for (const ring of layout.rings) {
    const last = ring.lastCell(newestSec);
    let cell = ring.firstCell(oldestSec, newestSec);
    while ((cell = ring.nextFilled(series, cell, last)) <= last) {
      period.start = Math.min(period.start, Math.max(cell * ring.stepSec, oldestSec));
      cell += ring.countAlike(series, cell, last - cell + 1, true);
      const isNewest = ring === layout.finest && cell > last;
      period.end = Math.max(period.end, isNewest ? newestSec : (cell - 1) * ring.stepSec);
    }
  }
  if (period.start === Infinity) return undefined;
  return { start: period.start, end: Math.max(period.start, period.end) };
}
