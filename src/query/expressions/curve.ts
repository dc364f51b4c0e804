import type { Limits } from '../../base/limits.js';
import { withArrays } from '../../base/memory-meter.js';
import type { TimeZone } from '../../base/time-zone.js';
import { ALL_TIME, leastCommonMultiple, type Period } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import type { AggregateFunction } from '../consolidation.js';
import type { RiseOptions } from '../counters.js';
import type { Sample, SeriesInfo } from '../descriptions.js';
import { Grid } from '../grid.js';
import { LocalGrid } from '../local-grid.js';
import { PIECE_ROWS } from '../pieces.js';
import type { Label } from '../plot.js';
import { countValues, reduceRange, reduceRows, REDUCERS, type Reducer } from './reducers.js';

/**
 * What a reader wants of the samples within one row, where a row has several. Asking the store for
 * it keeps a maximum or a sum right on the coarser layers. A `counter` wants the last sample of
 * whole rows alone.
 */
export type Consolidation = AggregateFunction | 'counter';

/** A common step that is more than so many times the largest is too coarse to be worth it. */
const MAX_STEPS_IN_COMMON = 8;
const ROWS_BETWEEN_PAUSES = 4096;
/** While a function reads its arguments, it holds up to two arrays of its own rows. */
const FUNCTION_BYTES_PER_ROW = 16;

/** A series among functions. Nothing is read until its values are asked for. */
export interface Curve extends Label, Alignment {
  /** What a function that combines it calls it: the pattern that it matched, or else its name. */
  readonly origin: string;
  /** What `aliasByNode` counts. */
  readonly nodes: readonly string[];
  /** Outside of this it is null, and a read that leaves that time out gives the same values. */
  readonly held: Period;
  /** How its rows become fewer, if `consolidateBy` has said so. */
  readonly consolidateBy?: Reducer;
  /** How they do unless the request says otherwise, where an average would be wrong. */
  readonly defaultReducer?: Reducer;
  /** The share of its values that a result needs, if `setXFilesFactor` has said so. */
  readonly xFilesFactor?: number;
  /** Set if it is made of raw samples alone: whether all of those come at a steady interval. */
  readonly cadence?: 'steady' | 'irregular';
  /** While its values follow from raw samples in a simple way. */
  readonly samples?: SampleAccess;
  /** Whether all of its rows are the same, so that any step suits it. */
  readonly isConstant?: boolean;
  /** Only while its values are the stored ones. */
  readonly source?: SeriesInfo;
  /** A value for each row of a grid with its own step and phase. The caller may change them. */
  readonly read: (grid: Grid, consolidation: Consolidation) => Work<Float64Array>;
}

/**
 * Answers that come straight from a curve's raw samples, and so do not depend on its step. Whether
 * there is one never depends on the grid, and of a rise's options only on `max` and `min`.
 */
export interface SampleAccess {
  /** The rows of any grid. Returns nothing for a function that needs the curve's own rows. */
  readonly readRows?: (grid: Grid, func: AggregateFunction) => Work<Float64Array> | undefined;
  /** Returns nothing for options that the samples cannot answer. */
  readonly readRises?: (grid: Grid, options: RiseOptions) => Work<Float64Array> | undefined;
  readonly readLastBefore?: (timeSec: number) => Work<Sample | undefined>;
}

/** Rows start on the multiples of the step, plus the phase. */
export interface Alignment {
  readonly stepSec: number;
  readonly phaseSec: number;
  /** With a zone, they do so in its local time. */
  readonly zone?: TimeZone;
}

/** How a curve's rows become fewer. */
export function reducerOf({ consolidateBy, defaultReducer }: Curve, requested?: Reducer): Reducer {
  return consolidateBy ?? requested ?? defaultReducer ?? REDUCERS.average;
}

export function gridOf(
  { stepSec, phaseSec, zone }: Alignment,
  period: Period,
  limits: Limits,
): Grid {
  if (zone) return new LocalGrid(period, stepSec, limits, phaseSec, zone);
  return new Grid(period, stepSec, limits, phaseSec);
}

/** For finding a row or its time, where no values are read and so no limit applies. */
export function rowsOf(alignment: Alignment, period: Period, limits: Limits): Grid {
  return gridOf(alignment, period, { ...limits, rows: Infinity });
}

/** The rows at which curves can be combined. They are a curve's own, if one has that step. */
export function commonAlignment(curves: readonly Alignment[]): Alignment {
  const stepSec = commonStep(curves.map((curve) => curve.stepSec));
  const widest = curves.find((curve) => curve.stepSec === stepSec);
  return { stepSec, phaseSec: widest?.phaseSec ?? 0, zone: widest?.zone };
}

/** A multiple of all steps, or else the largest: measured steps such as 59 and 61 s have none near. */
export function commonStep(steps: readonly number[]): number {
  const largest = steps.reduce((first, second) => Math.max(first, second));
  let common = 1;
  for (const step of steps) {
    common = leastCommonMultiple(common, step);
    if (common > MAX_STEPS_IN_COMMON * largest) return largest;
  }
  return common;
}

/** A curve's own rows, for the part of a period in which it can have values. */
export function* readHeld(
  curve: Curve,
  period: Period,
  limits: Limits,
  consolidation: Consolidation,
): Work<{ grid: Grid; values: Float64Array } | undefined> {
  const { held } = curve;
  if (held.start > held.end) return undefined;
  // The period's first and last rows are read whole, so what is held can lie just outside of it.
  const start = Math.max(period.start, Math.min(held.start, period.end));
  const end = Math.min(period.end, Math.max(held.end, period.start));
  const grid = gridOf(curve, { start, end }, limits);
  const bytes = curve.source ? 0 : FUNCTION_BYTES_PER_ROW * grid.rowCount;
  return { grid, values: yield* withArrays(bytes, curve.read(grid, consolidation)) };
}

/**
 * A curve's values on any grid: each of its rows counts towards the one in which it starts. With a
 * `consolidation`, that is asked of the store in place of what suits the reducer.
 */
export function* readOnto(
  curve: Curve,
  grid: Grid,
  reducer: Reducer,
  consolidation: Consolidation = reducer.consolidation,
): Work<Float64Array> {
  const isLocal = grid instanceof LocalGrid;
  const isOwnGrid =
    !isLocal &&
    grid.stepSec === curve.stepSec &&
    (grid.startSec - curve.phaseSec) % curve.stepSec === 0;
  const isPlain = consolidation !== 'counter' && reducer === REDUCERS[consolidation];
  const readRows = isPlain && !isOwnGrid && curve.samples?.readRows;
  const direct = readRows && readInEvenParts(grid, (part) => readRows(part, consolidation));
  if (direct) return yield* direct;

  const own = yield* readFor(reducer, curve, grid.period, grid.limits, consolidation);
  const isSame =
    own?.grid.startSec === grid.startSec &&
    own.grid.endSec === grid.endSec &&
    own.grid instanceof LocalGrid === isLocal;
  if (isSame && curve.stepSec === grid.stepSec && reducer.keepsSingle) return own.values;
  const bytes = Float64Array.BYTES_PER_ELEMENT * (grid.rowCount + (own?.values.length ?? 0));
  return yield* withArrays(bytes, regrid(curve, own, grid, reducer));
}

/** As `readHeld`, but with the nulls outside of the held time too, if those matter to a reducer. */
export function readFor(
  reducer: Reducer,
  curve: Curve,
  period: Period,
  limits: Limits,
  consolidation: Consolidation = reducer.consolidation,
): ReturnType<typeof readHeld> {
  const whole = reducer.countsNulls ? { ...curve, held: ALL_TIME } : curve;
  return readHeld(whole, period, limits, consolidation);
}

/** Raw samples are read on even grids, so a day of 23 or 25 hours is a grid of its own. */
function readInEvenParts(
  grid: Grid,
  read: (part: Grid) => Work<Float64Array> | undefined,
): Work<Float64Array> | undefined {
  if (!(grid instanceof LocalGrid)) return read(grid);
  const { period, limits } = grid;
  function* readParts(): Work<Float64Array> {
    const rows = new Float64Array(grid.rowCount).fill(NaN);
    for (let row = 0, count; row < rows.length; row += count) {
      count = grid.countEven(row, ROWS_BETWEEN_PAUSES);
      const start = Math.max(period.start, grid.timeOf(row));
      const end = Math.min(period.end, grid.timeOf(row + count) - 1);
      // A row is empty if the clocks skip all of it.
      if (start > end) continue;
      const part = new Grid({ start, end }, grid.widthOf(row), limits, grid.timeOf(row));
      rows.set(yield* read(part)!, row);
      yield;
    }
    return rows;
  }
  // Making a generator does no work, and tells whether the samples can answer.
  const bytes = Float64Array.BYTES_PER_ELEMENT * grid.rowCount;
  return read(Grid.ofOneRow(period, limits)) && withArrays(bytes, readParts());
}

function* regrid(
  curve: Curve,
  own: { grid: Grid; values: Float64Array } | undefined,
  grid: Grid,
  reducer: Reducer,
): Work<Float64Array> {
  const rows = new Float64Array(grid.rowCount).fill(NaN);
  if (own === undefined) return rows;
  const { values } = own;
  if (curve.isConstant && reducer.keepsSingle) return rows.fill(values[0]!);

  for (let from = 0, pausedAt = 0; from < values.length;) {
    const row = Math.max(0, grid.rowAt(own.grid.timeOf(from)));
    const to = Math.min(values.length, own.grid.rowAt(grid.timeOf(row + 1) - 1) + 1);
    rows[row] =
      to - from > PIECE_ROWS
        ? yield* reduceRows(reducer, values.subarray(from, to))
        : reduceRange(reducer, values, from, to);
    if (curve.xFilesFactor) {
      // A single row stands for the period, however far it reaches beyond that.
      const room =
        rows.length === 1
          ? rowsOf(curve, grid.period, grid.limits).rowCount
          : grid.widthOf(row) / curve.stepSec;
      const share = countValues(values, from, to) / room;
      if (share < curve.xFilesFactor) rows[row] = NaN;
    }
    from = to;
    if (from - pausedAt < ROWS_BETWEEN_PAUSES) continue;
    pausedAt = from;
    yield;
  }
  return rows;
}

/** `map` for lists that can be long. */
export function* each<From, To>(
  items: readonly From[],
  map: (item: From, index: number) => To,
): Work<To[]> {
  const mapped: To[] = [];
  for (const item of items) {
    mapped.push(map(item, mapped.length));
    yield;
  }
  return mapped;
}
