import { ceilTo, leastCommonMultiple, type Period } from '../base/time.js';
import type { SeriesInfo } from './descriptions.js';
import { stepForCount } from './grid.js';

/**
 * A step for a graph of at most `count` points. It is a multiple of the series' own, so that
 * lines have no false gaps, and where it can be, of the cells read, so that sums have no ripple.
 */
export function stepForGraph(series: SeriesInfo, period: Period, count: number): number {
  const ownSec = series.stepSec;
  const stepSec = stepForCount(period, count, ownSec);
  const cellSec = series.spans
    .filter((span) => span.endSec > period.start && span.startSec <= period.end)
    .reduce(
      (widest, span) => (span.stepSec <= stepSec ? Math.max(widest, span.stepSec) : widest),
      1,
    );
  // Older summaries do not make raw samples coarser while the graph has room for them all.
  if (stepSec % cellSec === 0 || (stepSec === ownSec && reachesRawSamples(series, period))) {
    return stepSec;
  }

  const alignedSec = stepForCount(period, count, leastCommonMultiple(ownSec, cellSec));
  if (alignedSec <= 2 * stepSec) return alignedSec;
  return stepForCount(period, count, ownSec, ceilTo(ownSec, cellSec));
}

/** Whether a period ends where a series still has raw samples, or after its newest one. */
export function reachesRawSamples({ isRaw, spans }: SeriesInfo, { end }: Period): boolean {
  return isRaw && (spans.at(-1)?.startSec ?? -Infinity) <= end;
}
