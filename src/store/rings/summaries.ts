import type { RingSpan } from './layout.js';
import type { Ring, SeriesWindow } from './ring.js';
import type { Summary, SummaryRing } from './summary-ring.js';

/** The summary on its way from one ring to the next. Shared, so that a write allocates nothing. */
const moving: Summary = { min: NaN, max: NaN, sum: NaN, count: 0 };

/**
 * The rings of summaries behind a finest layer. Each sample is in exactly one of them, the finest
 * whose window holds it: a cell is added to the next ring at the moment it leaves its own.
 */
export class Summaries {
  /** The finest ring comes first. */
  constructor(readonly rings: readonly SummaryRing[]) {}

  /** Moves the windows on to a time after the series' newest. The caller then moves the series. */
  advance(series: SeriesWindow, timeSec: number): void {
    const { rings } = this;
    const { newestSec } = series;
    // The coarsest goes first, so that each ring has made room before it is added to.
    for (let index = rings.length - 1; index >= 0; index--) {
      if (rings[index]!.movesBetween(newestSec, timeSec)) this.advanceRing(index, series, timeSec);
    }
  }

  /** Whether any ring's window holds a time while the series ends at `newestSec`. */
  reaches(timeSec: number, newestSec: number): boolean {
    for (const ring of this.rings) if (timeSec >= ring.windowStart(newestSec)) return true;
    return false;
  }

  addValue(series: SeriesWindow, timeSec: number, newestSec: number, value: number): void {
    moving.min = moving.max = moving.sum = value;
    moving.count = 1;
    this.add(series, timeSec, newestSec, moving);
  }

  /** Adds a summary to the first ring from `index` on whose window holds its time, if any does. */
  add(
    series: SeriesWindow,
    startSec: number,
    newestSec: number,
    summary: Readonly<Summary>,
    index = 0,
  ): void {
    // Where steps do not divide each other, a cell can start before the next ring's first.
    const timeSec = Math.max(startSec, series.oldestSec);
    for (; index < this.rings.length; index++) {
      const ring = this.rings[index]!;
      if (timeSec >= ring.windowStart(newestSec)) {
        ring.add(series, ring.cellAt(timeSec), summary);
        return;
      }
    }
  }

  private advanceRing(index: number, series: SeriesWindow, timeSec: number): void {
    const ring = this.rings[index]!;
    const { oldestSec, newestSec } = series;
    const untilCell = ring.cellAt(series.cellsUntilSec);
    const newFirst = ring.firstCell(oldestSec, timeSec);
    const newLast = Math.min(ring.lastCell(timeSec), untilCell);
    const oldLast = Math.min(ring.lastCell(newestSec), untilCell);
    // What leaves the coarsest ring has nowhere to go.
    const last = index + 1 < this.rings.length ? Math.min(oldLast, newFirst - 1) : -Infinity;
    let cell = ring.firstCell(oldestSec, newestSec);
    for (; (cell = ring.nextFilled(series, cell, last)) <= last; cell++) {
      ring.get(series, cell, moving);
      this.add(series, cell * ring.stepSec, timeSec, moving, index + 1);
    }
    ring.clear(series, Math.max(oldLast + 1, newFirst), newLast);
  }
}

/** `Layout.spans` for rings that share no sample. The newest span ends at `endSec`. */
export function spansOfDisjoint(
  rings: readonly Ring[],
  series: SeriesWindow,
  fromSec: number,
  endSec: number,
): RingSpan[] {
  const spans: RingSpan[] = [];
  for (const ring of rings) {
    const startSec = ring.firstHeld(series) * ring.stepSec;
    if (startSec < endSec) spans.unshift({ ring, stepSec: ring.stepSec, startSec, endSec });
    if (startSec <= Math.max(fromSec, series.oldestSec)) break;
    endSec = Math.min(endSec, startSec);
  }
  return spans;
}
