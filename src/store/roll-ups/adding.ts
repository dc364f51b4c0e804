// The fast path for a roll-up whose children have its own cells in their finest rings.
import { diskUntilMs } from '../disk/boundaries.js';
import type { CellLayout } from '../rings/cell-layout.js';
import { RUNS_AT_ONCE } from '../rings/float-sums.js';
import type { CellTotals, ValueRing } from '../rings/value-ring.js';
import type { Series } from '../series.js';

/** About a third of a millisecond's work. A child costs as much as `CELLS_PER_CHILD`, beside its cells. */
const CELLS_PER_CALL = 256 * 1024;
const CELLS_PER_CHILD = 64;

/**
 * Adds the children from index `from` on, in their order, and returns the index of the next. It stops
 * when a pause is due, and at a child that has some of that time elsewhere or at another step.
 */
export function addFinestRings(
  children: readonly Series[],
  from: number,
  totals: CellTotals,
): number {
  const { sums, counts, stepSec, origin } = totals;
  const cost = CELLS_PER_CHILD + totals.end - totals.first;
  const count = RUNS_AT_ONCE * Math.ceil(CELLS_PER_CALL / cost / RUNS_AT_ONCE);
  const to = Math.min(children.length, from + count);
  for (let index = from; index < to;) {
    const series = children[index]!;
    if (series.isDropped) {
      index++;
      continue;
    }
    if (!isInFinestRing(series, totals)) return index;
    const { layout } = series;
    const ring = (layout as CellLayout).finest;
    const [first, end] = [firstHeld(ring, series, totals), endHeld(ring, series, totals)];
    // The next children that have the same cells in the same slots are added with it.
    let next = index + 1;
    for (; next < to; next++) {
      const other = children[next]!;
      if (other.layout !== layout || other.isDropped || !isInFinestRing(other, totals)) break;
      if (firstHeld(ring, other, totals) !== first || endHeld(ring, other, totals) !== end) break;
    }
    ring.addTo(children, index, next, { sums, counts, stepSec, origin, first, end });
    index = next;
  }
  return to;
}

/**
 * From this time on, a series' cells are those in its finest ring, and they change only as it is written
 * or revised. Earlier ones have left the ring, or are read from disk.
 */
export function finestRingFromSec(series: Series): number {
  const { layout } = series;
  if (layout.isRaw) return Infinity;
  const windowSec = layout.finest.windowStart(series.newestSec);
  return Math.max(windowSec > series.oldestSec ? windowSec : -Infinity, diskUntilMs(series) / 1000);
}

function isInFinestRing(series: Series, { stepSec, first }: CellTotals): boolean {
  const { layout } = series;
  if (layout.isRaw || layout.finest.stepSec !== stepSec) return false;
  const hasNothingElse = layout.rings.length === 1 && series.extent === undefined;
  return hasNothingElse || first * stepSec >= finestRingFromSec(series);
}

function firstHeld(ring: ValueRing, series: Series, { first }: CellTotals): number {
  return Math.max(first, ring.firstHeld(series));
}

function endHeld(ring: ValueRing, series: Series, { end }: CellTotals): number {
  return Math.min(end, ring.lastCell(series.newestSec) + 1);
}
