import type { Period } from '../base/time.js';
import type { Work } from '../base/work.js';
import type { Ring } from '../store/rings/ring.js';
import type { Series } from '../store/series.js';
import type { Level } from '../store/tree/level.js';
import { findSourceSeries } from './source-series.js';

/** The most gaps to look at, forwards from a period's start and backwards from its end. */
const GAPS_AT_START = 16;
const GAPS_AT_END = 32;
const MAX_CELLS_SEARCHED = 100_000;
/** So many regular gaps at a period's start show a slower pace, and not just some lost samples. */
const GAPS_FOR_ANOTHER_PACE = 8;

/** A sample that comes later than this is a recording, and says nothing of the present. */
const MAX_LAG_SEC = 600;

/** The interval at which a series has its samples. */
export interface OwnStep {
  /** Rounded up to whole cells. */
  readonly stepSec: number;
  /** The same, not rounded, but at least one cell. */
  readonly intervalSec: number;
  /** How many gaps between samples it rests on. A single lost sample would distort just one. */
  readonly evidence: number;
}

/**
 * A series' declared frequency, or else the usual distance between its filled cells. A collector's
 * pace can change, so this looks at both ends of the period that is read, and takes the slower.
 */
export function ownStep(series: Series, period: Period): OwnStep {
  const { finest, rings } = series.layout;
  const evidence = series.scheme.hasFrequency ? Infinity : 0;
  const oneCell = { stepSec: finest.stepSec, intervalSec: finest.stepSec, evidence };
  if (series.scheme.hasFrequency || series.isDropped) return oneCell;

  const [first, last] = cellsOf(series, finest);
  const endCell = Math.min(last, finest.cellAt(period.end));
  const atEnd = measure(series, finest, endCell, first, -1);
  const atStart = measure(series, finest, Math.max(first, finest.cellAt(period.start)), endCell, 1);
  if (atEnd && atStart && atStart.evidence >= GAPS_FOR_ANOTHER_PACE) {
    return atStart.stepSec > atEnd.stepSec ? atStart : atEnd;
  }
  if (atEnd && atEnd.evidence > 1) return atEnd;

  // The period shows too little, so the newest samples must tell.
  for (const ring of rings) {
    const [first, last] = cellsOf(series, ring);
    const found = measure(series, ring, last, first, -1);
    if (found === undefined) continue;
    // Coarse cells side by side say nothing of the samples within them.
    if (ring === finest || found.stepSec > ring.stepSec) return found;
    break;
  }
  return oneCell;
}

export interface PresentStep {
  stepSec: number;
  /** Whether it is declared, or has shown in two samples. */
  isKnown: boolean;
  /** The width of the finest cells. */
  cellSec: number;
  /** How much more than a step the newest sample was behind the clock when it arrived. */
  lagSec: number;
}

/** The step that a series has now, or the largest of those in a roll-up and in `present`. */
export function* presentStep(
  level: Level,
  metric: string,
  nowSec: number,
  present: PresentStep = { stepSec: 1, isKnown: false, cellSec: 1, lagSec: 0 },
): Work<PresentStep> {
  for (const series of yield* findSourceSeries(level, metric)) {
    const { stepSec, evidence } = ownStep(series, { start: nowSec, end: nowSec });
    present.stepSec = Math.max(present.stepSec, stepSec);
    present.isKnown ||= evidence > 0;
    present.cellSec = Math.max(present.cellSec, series.scheme.stepSec);
    const lagSec = series.isDropped ? 0 : Math.floor(series.openedMs / 1000) - series.newestSec;
    if (lagSec <= MAX_LAG_SEC) present.lagSec = Math.max(present.lagSec, lagSec - stepSec);
    yield;
  }
  return present;
}

function cellsOf({ oldestSec, newestSec }: Series, ring: Ring): [first: number, last: number] {
  return [ring.firstCell(oldestSec, newestSec), ring.lastCell(newestSec)];
}

/** Looks at the cells from `from` towards `to`. Returns nothing without two filled ones. */
function measure(
  series: Series,
  ring: Ring,
  from: number,
  to: number,
  direction: 1 | -1,
): OwnStep | undefined {
  const count = Math.min((to - from) * direction + 1, MAX_CELLS_SEARCHED);
  const mostGaps = direction === 1 ? GAPS_AT_START : GAPS_AT_END;
  const gaps: number[] = [];
  for (let i = 0, previous = -1; i < count && gaps.length < mostGaps; i++) {
    if (!ring.isFilled(series, from + i * direction)) continue;
    if (previous >= 0) gaps.push(i - previous);
    previous = i;
  }
  if (gaps.length === 0) return undefined;

  const { cells, evidence } = usualGap(gaps);
  // Samples every 12 s leave each sixth cell of 10 s empty, just as lost samples would.
  // Only their exact times tell the two apart.
  const { shortIntervalSec } = series;
  const skipsCells = cells < 2 && shortIntervalSec > 1.05 * ring.stepSec;
  const intervalSec = skipsCells ? shortIntervalSec : cells * ring.stepSec;
  return { stepSec: Math.ceil(intervalSec / ring.stepSec) * ring.stepSec, intervalSec, evidence };
}

function usualGap(gaps: readonly number[]): { cells: number; evidence: number } {
  // The lower quartile is a regular gap even if a few samples are extra. If most are lost, it is a
  // multiple of one, and the regular gap shows by coming more than once.
  const sorted = gaps.toSorted((a, b) => a - b);
  const quartile = sorted[gaps.length >> 2]!;
  const typical =
    sorted.find((gap, i) => gap > 1 && quartile % gap === 0 && sorted[i + 1] === gap) ?? quartile;
  const shortest = Math.min(typical - 1, typical * 0.75);
  const isRegular = (gap = -1): boolean => gap >= shortest && gap < typical * 1.75;
  const regular = gaps.filter(isRegular);
  const mean = regular.reduce((sum, gap) => sum + gap, 0) / regular.length;
  // An unbroken stretch of gaps can be off by one cell, when its ends lie near cell boundaries.
  const stretches = gaps.filter((gap, i) => isRegular(gap) && !isRegular(gaps[i - 1])).length;
  const slack = Math.min((stretches + 0.01) / regular.length, 0.49);
  const whole = Math.round(mean);
  return { cells: Math.abs(mean - whole) <= slack ? whole : mean, evidence: regular.length };
}
