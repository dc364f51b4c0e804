// Curves that are made of several others, row by row.
import { withArrays } from '../../base/memory-meter.js';
import type { Work } from '../../base/work.js';
import { Grid } from '../grid.js';
import { inPieces, mapRows } from '../pieces.js';
import {
  commonAlignment,
  readOnto,
  reducerOf,
  type Curve,
  type SampleAccess,
  type Consolidation,
} from './curve.js';
import type { Scope } from './definition.js';
import { named, nodesOf } from './naming.js';
import {
  countValues,
  finish,
  operate,
  reduceRows,
  REDUCERS,
  type Ranking,
  type Reducer,
  type Running,
} from './reducers.js';

/** A result and a count. */
const COMBINING_BYTES_PER_ROW = 12;
const ADDITIVE: readonly Reducer[] = [REDUCERS.sum, REDUCERS.average, REDUCERS.diff];

/** All of a combination but its values. There must be at least one curve. */
export function* describe(name: string, curves: readonly Curve[]): Work<Omit<Curve, 'read'>> {
  const first = curves[0]!;
  let tags = Object.entries(first.tags);
  let { unit, cadence, isFloat, isConstant = false, xFilesFactor } = first;
  let path: string | undefined = first.path;
  const held = { ...first.held };
  /** The first curve of each step, among those that are not constant. */
  const byStep = new Map<number, Curve>();
  for (const curve of curves) {
    tags = tags.filter(([key, value]) => curve.tags[key] === value);
    if (curve.path !== path) path = undefined;
    if (curve.unit !== unit) unit = undefined;
    if (curve.cadence !== cadence) cadence = undefined;
    if (!curve.isConstant) {
      isConstant = false;
      isFloat &&= curve.isFloat;
      if (!byStep.has(curve.stepSec)) byStep.set(curve.stepSec, curve);
    }
    xFilesFactor ??= curve.xFilesFactor;
    held.start = Math.min(held.start, curve.held.start);
    held.end = Math.max(held.end, curve.held.end);
    yield;
  }
  return {
    ...named(name),
    ...commonAlignment(isConstant ? [first] : [...byStep.values()]),
    path: path ?? named(name).name,
    nodes: nodesOf(first.origin),
    tags: Object.fromEntries(tags),
    unit,
    isFloat,
    isConstant,
    cadence,
    xFilesFactor,
    held,
  };
}

/** A part of a combination, whose rows may be wider than its own. */
export function readPart(
  curve: Curve,
  grid: Grid,
  consolidation: Consolidation = 'avg',
): Work<Float64Array> {
  if (grid.stepSec <= curve.stepSec) return readOnto(curve, grid, REDUCERS.average, consolidation);
  if (consolidation === 'counter') return readOnto(curve, grid, REDUCERS.max, consolidation);
  return readOnto(curve, grid, reducerOf(curve));
}

/** A row is null unless a share of `xFilesFactor` of the curves have a value in it. */
export function* reduceCurves(
  scope: Scope,
  name: string,
  curves: readonly Curve[],
  reducer: Reducer,
  xFilesFactor?: number,
): Work<Curve> {
  const description = yield* describe(name, curves);
  const leastShare = xFilesFactor ?? description.xFilesFactor ?? 0;
  function read(grid: Grid, consolidation: Consolidation): Work<Float64Array> {
    if ('ofSorted' in reducer) return rank(scope, curves, grid, reducer, leastShare);
    // The largest of maxima is a maximum, and a sum of sums or of counters is one too. But a sum of
    // maxima would be a peak that never happened.
    const isKept =
      consolidation === reducer.consolidation ||
      (consolidation === 'counter' && reducer.operation === 'add');
    const asked = isKept ? consolidation : 'avg';
    const hidesPartial = reducer === REDUCERS.sum && asked !== 'sum';
    const options = { hidesPartial, leastShare };
    return combine(curves, grid, reducer, options, (curve) => readPart(curve, grid, asked));
  }
  // Totals add up to a total, and states combine into a state.
  const { defaultReducer } = curves[0]!;
  let isShared = true;
  for (const curve of curves) {
    isShared &&= curve.defaultReducer === defaultReducer;
    yield;
  }
  const isPlainSum = reducer === REDUCERS.sum && leastShare === 0;
  const isInherited = isShared && (defaultReducer === REDUCERS.last || ADDITIVE.includes(reducer));
  return {
    ...description,
    xFilesFactor: xFilesFactor ?? description.xFilesFactor,
    defaultReducer: isInherited ? defaultReducer : undefined,
    samples: isPlainSum ? yield* sumOfSamples(scope, curves) : undefined,
    read,
  };
}

/** The total of a sum is the sum of its parts' totals, and the same goes for their rises. */
function* sumOfSamples(
  { period: { start }, limits }: Scope,
  curves: readonly Curve[],
): Work<SampleAccess | undefined> {
  const anyGrid = new Grid({ start, end: start }, 1, limits);
  let [hasTotals, hasRises] = [true, true];
  for (const { samples } of curves) {
    if (samples === undefined) return undefined;
    // Making a generator does no work, and tells whether that part can answer.
    hasTotals &&= samples.readRows?.(anyGrid, 'sum') !== undefined;
    hasRises &&= samples.readRises?.(anyGrid, { isRate: true }) !== undefined;
    yield;
  }

  const addUp = (
    grid: Grid,
    isTotal: boolean,
    read: (samples: SampleAccess) => Work<Float64Array>,
  ): Work<Float64Array> => {
    const options = { hidesPartial: !isTotal, leastShare: 0 };
    const work = combine(curves, grid, REDUCERS.sum, options, ({ samples }) => read(samples!));
    return withArrays(COMBINING_BYTES_PER_ROW * grid.rowCount, work);
  };
  return {
    readRows: (grid, func) =>
      hasTotals && func === 'sum'
        ? addUp(grid, true, (part) => part.readRows!(grid, func)!)
        : undefined,
    readRises: (grid, options) =>
      hasRises && options.max === undefined && options.min === undefined
        ? addUp(grid, !options.isRate, (part) => part.readRises!(grid, options)!)
        : undefined,
  };
}

/**
 * Holds one curve at a time. The range can cut a steady raw series' sample out of the first or the last
 * row, or the newest may not have come yet. With `hidesPartial`, such a row is null and not a dip.
 */
function* combine(
  curves: readonly Curve[],
  grid: Grid,
  reducer: Running,
  { hidesPartial, leastShare }: { hidesPartial: boolean; leastShare: number },
  read: (curve: Curve) => Work<Float64Array>,
): Work<Float64Array> {
  const results = new Float64Array(grid.rowCount);
  const counts = new Uint32Array(grid.rowCount);
  const last = grid.rowCount - 1;
  const partialRows = new Set<number>();
  for (const curve of curves) {
    const values = yield* read(curve);
    if (hidesPartial && curve.cadence === 'steady' && last > 0) {
      const isMissing = (row: number, beside: number): boolean =>
        Number.isNaN(values[row]) && !Number.isNaN(values[beside]);
      if (grid.startSec < grid.period.start && isMissing(0, 1)) partialRows.add(0);
      if (isMissing(last, last - 1)) partialRows.add(last);
    }
    yield* addTo(results, counts, values, reducer);
  }
  for (const row of partialRows) counts[row] = 0;
  const { length } = curves;
  return yield* mapRows(results, (result, row) =>
    counts[row]! / length < leastShare ? NaN : finish(reducer, result, counts[row]!, length),
  );
}

function addTo(
  results: Float64Array,
  counts: Uint32Array,
  values: Float64Array,
  { operation }: Running,
): Work {
  return inPieces(0, values.length, (from, to) => {
    addRows(results, counts, values, operation, [from, to]);
  });
}

/** Not a closure, whose variables V8 would load again for each row. */
function addRows(
  results: Float64Array,
  counts: Uint32Array,
  values: Float64Array,
  operation: Running['operation'],
  [from, to]: readonly [number, number],
): void {
  const isSum = operation === 'add';
  for (let row = from; row < to; row++) {
    const value = values[row]!;
    if (Number.isNaN(value)) continue;
    if (counts[row]!++ === 0) results[row] = value;
    else results[row] = isSum ? results[row]! + value : operate(operation, results[row]!, value);
  }
}

function* rank(
  scope: Scope,
  curves: readonly Curve[],
  grid: Grid,
  reducer: Ranking,
  leastShare: number,
): Work<Float64Array> {
  const { length } = curves;
  scope.hold(length * grid.rowCount);
  yield;
  const table = new Float64Array(length * grid.rowCount);
  for (const [index, curve] of curves.entries()) {
    const values = yield* readPart(curve, grid);
    yield* inPieces(0, values.length, (from, to) => {
      for (let row = from; row < to; row++) table[row * length + index] = values[row]!;
    });
  }
  const results = new Float64Array(grid.rowCount);
  for (let row = 0; row < results.length; row++) {
    const values = table.subarray(row * length, (row + 1) * length);
    const isTooFew = leastShare > 0 && countValues(values, 0, length) / length < leastShare;
    results[row] = isTooFew ? NaN : yield* reduceRows(reducer, values);
    yield;
  }
  scope.hold(-table.length);
  return results;
}

/** `factor` times the quotient. It is null where either is, and where the divisor is 0. */
export function* divide(name: string, dividend: Curve, divisor: Curve, factor = 1): Work<Curve> {
  function* read(grid: Grid): Work<Float64Array> {
    const values = yield* readPart(dividend, grid);
    const divisors = yield* readPart(divisor, grid);
    return yield* mapRows(values, (value, row) =>
      divisors[row] === 0 ? NaN : (value / divisors[row]!) * factor,
    );
  }
  const { path, tags, nodes } = dividend;
  return {
    ...(yield* describe(name, [dividend, divisor])),
    path,
    tags,
    nodes,
    unit: undefined,
    read,
  };
}

/** For a curve that many are divided by, so that it is computed once for them all. */
export function remembered(scope: Scope, curve: Curve): Curve {
  const known = new Map<string, Float64Array>();
  function* read(grid: Grid, consolidation: Consolidation): Work<Float64Array> {
    const key = [grid.startSec, grid.rowCount, consolidation].join();
    if (!known.has(key)) {
      scope.hold(grid.rowCount);
      known.set(key, yield* curve.read(grid, consolidation));
    }
    return known.get(key)!.slice();
  }
  return { ...curve, samples: undefined, read };
}
