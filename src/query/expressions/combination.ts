// Curves that are made of several others, row by row.
import type { Work } from '../../base/work.js';
import type { Grid } from '../grid.js';
import { inPieces, mapRows } from '../pieces.js';
import { commonAlignment, heldByAny, readOnto, type Curve, type Consolidation } from './curve.js';
import type { Scope } from './definition.js';
import { named, nodesOf } from './naming.js';
import {
  finish,
  operate,
  reduceRows,
  REDUCERS,
  type Ranking,
  type Reducer,
  type Running,
} from './reducers.js';

/** All of a combination but its values. There must be at least one curve. */
export function* describe(name: string, curves: readonly Curve[]): Work<Omit<Curve, 'read'>> {
  const first = curves[0]!;
  let tags = Object.entries(first.tags);
  for (const curve of curves) {
    tags = tags.filter(([key, value]) => curve.tags[key] === value);
    yield;
  }
  const shared = <Key extends 'unit' | 'path'>(key: Key): Curve[Key] | undefined =>
    curves.every((curve) => curve[key] === first[key]) ? first[key] : undefined;
  return {
    ...named(name),
    ...commonAlignment(curves),
    path: shared('path') ?? named(name).name,
    nodes: nodesOf(first.origin),
    tags: Object.fromEntries(tags),
    unit: shared('unit'),
    isFloat: curves.every(({ isFloat, isConstant }) => isFloat || isConstant) && first.isFloat,
    isConstant: curves.every(({ isConstant }) => isConstant),
    held: heldByAny(curves),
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
  return readOnto(curve, grid, curve.consolidateBy ?? REDUCERS.average);
}

export function* reduceCurves(
  scope: Scope,
  name: string,
  curves: readonly Curve[],
  reducer: Reducer,
): Work<Curve> {
  function read(grid: Grid, consolidation: Consolidation): Work<Float64Array> {
    if ('ofSorted' in reducer) return rank(scope, curves, grid, reducer);
    // The largest of maxima is a maximum, and a sum of sums or of counters is one too. But a sum of
    // maxima would be a peak that never happened.
    const isKept =
      consolidation === reducer.consolidation ||
      (consolidation === 'counter' && reducer.operation === 'add');
    return run(curves, grid, reducer, isKept ? consolidation : 'avg');
  }
  return { ...(yield* describe(name, curves)), read };
}

/** Holds one curve at a time. */
function* run(
  curves: readonly Curve[],
  grid: Grid,
  reducer: Running,
  consolidation: Consolidation,
): Work<Float64Array> {
  const results = new Float64Array(grid.rowCount);
  const counts = new Uint32Array(grid.rowCount);
  for (const curve of curves) {
    yield* addTo(results, counts, yield* readPart(curve, grid, consolidation), reducer);
  }
  return yield* mapRows(results, (sum, row) => finish(reducer, sum, counts[row]!, curves.length));
}

function addTo(
  results: Float64Array,
  counts: Uint32Array,
  values: Float64Array,
  { operation }: Running,
): Work {
  return inPieces(0, values.length, (from, to) => {
    for (let row = from; row < to; row++) {
      const value = values[row]!;
      if (Number.isNaN(value)) continue;
      results[row] = counts[row]!++ === 0 ? value : operate(operation, results[row]!, value);
    }
  });
}

function* rank(
  scope: Scope,
  curves: readonly Curve[],
  grid: Grid,
  reducer: Ranking,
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
    results[row] = yield* reduceRows(reducer, table.subarray(row * length, (row + 1) * length));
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
  return { ...curve, read };
}
