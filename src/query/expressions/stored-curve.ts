import type { Span } from '../../base/columns.js';
import { ceilTo, type Period } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import type { SeriesInfo } from '../descriptions.js';
import { reachesRawSamples } from '../graph-step.js';
import type { Grid } from '../grid.js';
import type { Querier } from '../querier.js';
import { commonStep, type Curve, type SampleAccess } from './curve.js';

interface CurveSettings {
  /** The pattern that the series matched. */
  readonly origin: string;
  readonly period: Period;
  readonly leastStepSec: number;
}

/** A series or a roll-up at the finest step that is stored for all of the period, or at that of its raw samples. */
export function storedCurve(
  querier: Querier,
  source: SeriesInfo,
  { origin, period, leastStepSec }: CurveSettings,
): Curve {
  const spans = usefulSpans(source.history, period);
  const ownSec = source.stepSec;
  const cellSec = spans.reduce(
    (widest, span) => (overlaps(span, period) ? Math.max(widest, span.stepSec) : widest),
    1,
  );
  const withCellsSec = cellSec > ownSec ? cellSec : commonStep([ownSec, cellSec]);
  // Among raw samples' rows, a wider cell is repeated.
  const finestSec = reachesRawSamples(source, period) ? ownSec : withCellsSec;
  const stepSec = ceilTo(leastStepSec, finestSec);
  const endSec = spans.at(-1)?.endSec ?? -Infinity;

  // A target can have thousands of these, and V8 is slow to add fields to a spread object.
  const { path, tags, unit, isFloat, isRaw } = source;
  return {
    name: path,
    path,
    tags,
    unit,
    isFloat,
    origin,
    nodes: source.segments,
    stepSec,
    phaseSec: 0,
    held: { start: (isRaw ? source.history : spans)[0]?.startSec ?? Infinity, end: endSec - 1 },
    source,
    read: (grid, consolidation) =>
      consolidation === 'counter'
        ? readCounter(querier, source, grid, endSec)
        : querier.readRows(source, grid, consolidation),
    cadence: isRaw ? cadenceOf(source) : undefined,
    samples: isRaw ? samplesOf(querier, source) : undefined,
  };
}

/** The series ends at `endSec`. */
function* readCounter(
  querier: Querier,
  source: SeriesInfo,
  grid: Grid,
  endSec: number,
): Work<Float64Array> {
  const values = yield* querier.readRows(source, grid, 'max');
  // In a row that is still being filled, a counter has had less time to rise.
  const newest = grid.rowAt(endSec - 1);
  const isOpen = endSec - 1 + source.stepSec < grid.timeOf(newest + 1);
  if (isOpen && newest >= 0) values.fill(NaN, newest);
  return values;
}

function cadenceOf({ isIrregular }: SeriesInfo): Curve['cadence'] {
  return isIrregular ? 'irregular' : 'steady';
}

function samplesOf(querier: Querier, source: SeriesInfo): SampleAccess {
  const readRises = querier.readRises.bind(querier, source);
  // A roll-up is defined only at its own step.
  if (source.seriesCount > 1) return { readRises };
  return {
    readRows: querier.readRows.bind(querier, source),
    readRises,
    readLastBefore: querier.readLastBefore.bind(querier, source),
  };
}

/**
 * "The last 3 hours" start just before a layer of 3 hours does. A sliver of a coarser layer is left
 * out, as it would make all rows as wide as its own.
 */
function usefulSpans(spans: readonly Span[], period: Period): readonly Span[] {
  const index = spans.findIndex((span) => overlaps(span, period));
  const [first, next] = [spans[index], spans[index + 1]];
  if (!first || !next || next.stepSec >= first.stepSec) return spans;
  const longestSec = Math.min(first.stepSec, (period.end - period.start) / 10);
  return first.endSec - period.start <= longestSec ? spans.slice(index + 1) : spans;
}

function overlaps({ startSec, endSec }: Span, { start, end }: Period): boolean {
  return endSec > start && startSec <= end;
}
