import type { Limits } from '../../base/limits.js';
import { withArrays } from '../../base/memory-meter.js';
import { leastCommonMultiple, type Period } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import type { AggregateFunction } from '../consolidation.js';
import type { RiseOptions } from '../counters.js';
import type { Sample, SeriesInfo } from '../descriptions.js';
import { Grid } from '../grid.js';
import { PIECE_ROWS } from '../pieces.js';
import type { Label } from '../plot.js';
import { reduceRange, reduceRows, REDUCERS, type Reducer } from './reducers.js';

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
export interface Curve extends Label {
  /** What a function that combines it calls it: the pattern that it matched, or else its name. */
  readonly origin: string;
  /** What `aliasByNode` counts. */
  readonly nodes: readonly string[];
  /** Its rows start on the multiples of the step, plus the phase. */
  readonly stepSec: number;
  readonly phaseSec: number;
  /** Outside of this it is null, and a read that leaves that time out gives the same values. */
  readonly held: Period;
  /** How its rows become fewer, if `consolidateBy` has said so. */
  readonly consolidateBy?: Reducer;
  /** How they do unless the request says otherwise, where an average would be wrong. */
  readonly defaultReducer?: Reducer;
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

/** Answers that come straight from a curve's raw samples, and so do not depend on its step. */
export interface SampleAccess {
  /** The rows of any grid. Returns nothing for a function that needs the curve's own rows. */
  readonly readRows?: (grid: Grid, func: AggregateFunction) => Work<Float64Array> | undefined;
  /** Returns nothing for options that the samples cannot answer. */
  readonly readRises?: (grid: Grid, options: RiseOptions) => Work<Float64Array> | undefined;
  readonly readLastBefore?: (timeSec: number) => Work<Sample | undefined>;
}

export interface Alignment {
  readonly stepSec: number;
  readonly phaseSec: number;
}

/** How a curve's rows become fewer. */
export function reducerOf({ consolidateBy, defaultReducer }: Curve, requested?: Reducer): Reducer {
  return consolidateBy ?? requested ?? defaultReducer ?? REDUCERS.average;
}

export function gridOf({ stepSec, phaseSec }: Alignment, period: Period, limits: Limits): Grid {
  return new Grid(period, stepSec, limits, phaseSec);
}

/** The rows at which curves can be combined. */
export function commonAlignment(curves: readonly Curve[]): Alignment {
  const varying = curves.filter(({ isConstant }) => !isConstant);
  const { stepSec, phaseSec } = varying[0] ?? curves[0]!;
  if (varying.every((curve) => curve.stepSec === stepSec && curve.phaseSec === phaseSec)) {
    return { stepSec, phaseSec };
  }
  return { stepSec: commonStep(varying.map((curve) => curve.stepSec)), phaseSec: 0 };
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

export function heldByAny(curves: readonly Curve[]): Period {
  const held = { start: Infinity, end: -Infinity };
  for (const curve of curves) {
    held.start = Math.min(held.start, curve.held.start);
    held.end = Math.max(held.end, curve.held.end);
  }
  return held;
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
  const isOwnGrid =
    grid.stepSec === curve.stepSec && (grid.startSec - curve.phaseSec) % curve.stepSec === 0;
  const isPlain = consolidation !== 'counter' && reducer === REDUCERS[consolidation];
  const direct = isPlain && !isOwnGrid && curve.samples?.readRows?.(grid, consolidation);
  if (direct) return yield* direct;

  const own = yield* readHeld(curve, grid.period, grid.limits, consolidation);
  const isSame = own?.grid.startSec === grid.startSec && own.grid.endSec === grid.endSec;
  if (isSame && curve.stepSec === grid.stepSec && reducer.keepsSingle) return own.values;
  const bytes = Float64Array.BYTES_PER_ELEMENT * (grid.rowCount + (own?.values.length ?? 0));
  return yield* withArrays(bytes, regrid(curve, own, grid, reducer));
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
    from = to;
    if (from - pausedAt < ROWS_BETWEEN_PAUSES) continue;
    pausedAt = from;
    yield;
  }
  return rows;
}

/** `map` for lists that can be long. */
export function* each<From, To>(items: readonly From[], map: (item: From) => To): Work<To[]> {
  const mapped: To[] = [];
  for (const item of items) {
    mapped.push(map(item));
    yield;
  }
  return mapped;
}
