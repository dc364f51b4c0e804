import type { Period } from '../base/time.js';
import type { Work } from '../base/work.js';
import { cellRange, countLayers, isFilled, layerSpans } from '../store/reading.js';
import type { Series } from '../store/series.js';
import { steady, type Cadence } from './raw/cadence.js';
import { cadenceIn } from './raw/samples.js';

/** The most gaps to look at, forwards from a period's start and backwards from its end. */
const GAPS_AT_START = 16;
const GAPS_AT_END = 32;
const MAX_CELLS_SEARCHED = 100_000;
/** So many regular gaps at a period's start show a slower pace, and not just some lost samples. */
const GAPS_FOR_ANOTHER_PACE = 8;

/** The interval at which a series has its samples. */
export interface OwnStep {
  /** Rounded up to whole cells. */
  readonly stepSec: number;
  /** The same, not rounded, but at least one cell. */
  readonly intervalSec: number;
  /** How many gaps between samples it rests on. A single lost sample would distort just one. */
  readonly evidence: number;
  /** Only for a raw series. If that is irregular, the interval is its longest recent gap. */
  readonly cadence?: Cadence;
}

/**
 * A series' declared frequency, or else the usual distance between its samples or its filled cells. A collector's
 * pace can change, so this looks at both ends of the period that is read, and takes the slower.
 */
export function* ownStep(series: Series, period: Period): Work<OwnStep> {
  return series.scheme.isRaw ? yield* rawStep(series, period) : cellStep(series, period);
}

/** `ownStep` for a series of cells, which looks only at those in memory, and so never waits. */
export function cellStep(series: Series, period: Period): OwnStep {
  const { stepSec, hasFrequency } = series.scheme;
  const oneCell = { stepSec, intervalSec: stepSec, evidence: hasFrequency ? Infinity : 0 };
  if (hasFrequency || series.isDropped) return oneCell;

  const { first, last } = cellRange(series, 0);
  const startCell = Math.max(first, Math.floor(period.start / stepSec));
  const endCell = Math.min(last, Math.floor(period.end / stepSec));
  const atEnd = measure(series, 0, endCell, first, -1);
  const atStart = measure(series, 0, startCell, endCell, 1);
  if (atEnd && atStart && atStart.evidence >= GAPS_FOR_ANOTHER_PACE) {
    return atStart.stepSec > atEnd.stepSec ? atStart : atEnd;
  }
  if (atEnd && atEnd.evidence > 1) return atEnd;

  // The period shows too little, so the newest samples must tell.
  return measureNewest(series, 0) ?? oneCell;
}

function* rawStep(series: Series, period: Period): Work<OwnStep> {
  let cadence = yield* cadenceIn(series, period);
  // A slow series that once had cells can have nearly all of its samples in summaries.
  const hasOnlySummaries = cadence.gapCount < 2 && layerSpans(series, -Infinity).length > 0;
  const inCells = hasOnlySummaries ? measureNewest(series, 1) : undefined;
  if (inCells) cadence = steady(inCells.stepSec * 1000, 0, inCells.evidence);
  const { isSteady, stepSec, intervalMs, gapCount } = cadence;
  return { stepSec, intervalSec: intervalMs / 1000, evidence: isSteady ? gapCount : 0, cadence };
}

/** By the finest layer, from `firstLayer` on, that has two filled cells. */
function measureNewest(series: Series, firstLayer: number): OwnStep | undefined {
  for (let layer = firstLayer; layer < countLayers(series); layer++) {
    const cells = cellRange(series, layer);
    const found = measure(series, layer, cells.last, cells.first, -1);
    // Coarse cells side by side say nothing of the samples within them.
    if (found) return layer === 0 || found.stepSec > cells.stepSec ? found : undefined;
  }
  return undefined;
}

/** Looks at the cells from `from` towards `to`. Returns nothing without two filled ones. */
function measure(
  series: Series,
  layer: number,
  from: number,
  to: number,
  direction: 1 | -1,
): OwnStep | undefined {
  const count = Math.min((to - from) * direction + 1, MAX_CELLS_SEARCHED);
  const mostGaps = direction === 1 ? GAPS_AT_START : GAPS_AT_END;
  const gaps: number[] = [];
  for (let i = 0, previous = -1; i < count && gaps.length < mostGaps; i++) {
    if (!isFilled(series, layer, from + i * direction)) continue;
    if (previous >= 0) gaps.push(i - previous);
    previous = i;
  }
  if (gaps.length === 0) return undefined;

  const { cells, evidence } = usualGap(gaps);
  // Samples every 12 s leave each sixth cell of 10 s empty, just as lost samples would.
  // Only their exact times tell the two apart.
  const { shortIntervalSec } = series;
  const cellSec = cellRange(series, layer).stepSec;
  const skipsCells = cells < 2 && shortIntervalSec > 1.05 * cellSec;
  const intervalSec = skipsCells ? shortIntervalSec : cells * cellSec;
  return { stepSec: Math.ceil(intervalSec / cellSec) * cellSec, intervalSec, evidence };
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
