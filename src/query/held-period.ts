import type { Series } from '../store/series.js';
import type { Period } from '../store/time.js';
import type { Work } from '../store/work.js';

/** From the oldest sample that any of the series still holds to the newest. */
export function* heldPeriod(holders: readonly Series[]): Work<Period | undefined> {
  const period = { start: Infinity, end: -Infinity };
  for (const series of holders) {
    if (series.isDropped) continue;
    period.start = Math.min(period.start, oldestHeld(series));
    period.end = Math.max(period.end, series.newestSec);
    yield;
  }
  return period.start <= period.end ? period : undefined;
}

function oldestHeld(series: Series): number {
  for (const { ring, stepSec, startSec, endSec } of series.spans(-Infinity)) {
    const cell = ring.nextFilled(series, ring.cellAt(startSec), Math.ceil(endSec / stepSec) - 1);
    if (cell * stepSec < endSec) return Math.max(cell * stepSec, series.oldestSec);
  }
  return series.newestSec;
}
