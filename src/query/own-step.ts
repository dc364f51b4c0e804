import type { Ring } from '../store/rings/ring.js';
import type { Series } from '../store/series.js';

const MOST_GAPS = 32;
const MOST_CELLS_SEARCHED = 100_000;

/** The interval at which a series has its samples, in whole cells. */
export interface OwnStep {
  readonly stepSec: number;
  /** False while it rests on one interval or none, which a single lost sample would distort. */
  readonly isSure: boolean;
}

/**
 * A series' declared frequency, or else the usual distance between its newest filled cells.
 * Looking at the cells costs a write nothing, and does not depend on the order of arrival.
 */
export function ownStep(series: Series): OwnStep {
  const { finest, rings } = series.layout;
  if (series.scheme.hasFrequency || series.isDropped) {
    return { stepSec: finest.stepSec, isSure: true };
  }
  for (const ring of rings) {
    const gaps = newestGaps(series, ring);
    if (gaps.length === 0) continue;
    const { cells, isSure } = usualGap(gaps);
    // Samples every 12 s leave each sixth cell of 10 s empty, just as lost samples would.
    // Only their exact times tell the two apart.
    const skipsCells = ring === finest && series.shortIntervalSec > 1.05 * ring.stepSec;
    return { stepSec: Math.max(cells, skipsCells ? 2 : 1) * ring.stepSec, isSure };
  }
  return { stepSec: finest.stepSec, isSure: false };
}

function newestGaps(series: Series, ring: Ring): number[] {
  const newest = ring.lastCell(series.newestSec);
  const first = ring.firstCell(series.oldestSec, series.newestSec);
  const gaps: number[] = [];
  let later: number | undefined;
  for (let cell = newest; cell >= first && newest - cell < MOST_CELLS_SEARCHED; cell--) {
    if (!ring.isFilled(series, cell)) continue;
    if (later !== undefined && gaps.push(later - cell) === MOST_GAPS) break;
    later = cell;
  }
  return gaps;
}

function usualGap(gaps: readonly number[]): { cells: number; isSure: boolean } {
  // The lower quartile is a regular gap even if most samples are lost, or a few are extra.
  const typical = gaps.toSorted((a, b) => a - b)[gaps.length >> 2]!;
  const isRegular = (gap = 0): boolean => gap >= typical / 2 && gap < typical * 1.75;
  const regular = gaps.filter(isRegular);
  const total = regular.reduce((sum, gap) => sum + gap, 0);
  // An unbroken stretch of gaps can be one cell too long, when its ends lie near cell boundaries.
  const stretches = gaps.filter((gap, i) => isRegular(gap) && !isRegular(gaps[i - 1])).length;
  const slack = Math.min(stretches, 0.49 * regular.length);
  return { cells: Math.ceil((total - slack) / regular.length), isSure: regular.length > 1 };
}
