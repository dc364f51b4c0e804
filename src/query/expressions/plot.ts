// The last step of an evaluation: consolidating curves to a graph's points, or to a table's row.
import { holdArrays } from '../../base/memory-meter.js';
import { ready, type Work } from '../../base/work.js';
import { aggregateRows } from '../consolidation.js';
import { STATISTICS, type Statistics } from '../descriptions.js';
import { Grid, stepForCount } from '../grid.js';
import type { QueryPlan } from '../plan.js';
import type { Plot } from '../plot.js';
import { gridOf, readHeld, readOnto, reducerOf, rowsOf, type Curve } from './curve.js';
import { REDUCERS, type Reducer } from './reducers.js';

/**
 * What is computed is computed now, so that each limit shows while an error can still be answered.
 * Stored values are read as they are sent, as those of a plain target are.
 */
export function* plotCurves(
  curves: readonly Curve[],
  plan: QueryPlan,
  requested?: Reducer,
): Work<Plot[]> {
  const grids: Grid[] = [];
  let computedRows = 0;
  for (const curve of curves) {
    const grid = gridFor(curve, plan);
    grids.push(grid);
    if (!isStored(curve, requested)) computedRows += grid.rowCount;
    yield;
  }
  holdArrays(computedRows * Float64Array.BYTES_PER_ELEMENT);
  yield;

  const plots: Plot[] = [];
  for (const [index, curve] of curves.entries()) {
    const { source } = curve;
    const consolidateBy = reducerOf(curve, requested);
    const grid = grids[index]!;
    const values = isStored(curve, requested)
      ? undefined
      : yield* readOnto(curve, grid, consolidateBy);
    if (!values) plan.querier.expectRows?.(source!, grid, consolidateBy.consolidation);
    const read = (): Work<Float64Array> =>
      values ? ready(values) : plan.querier.readRows(source!, grid, consolidateBy.consolidation);
    plots.push({ label: curve, grid, read });
    yield;
  }
  return plots;
}

export function* statisticsOfCurve(curve: Curve, plan: QueryPlan): Work<Statistics> {
  const { querier, period, limits } = plan;
  if (curve.source) return yield* querier.readStatistics(curve.source, period);
  const found = { last: NaN, min: NaN, max: NaN, avg: NaN };
  for (const func of STATISTICS) {
    const rows = yield* readHeld(curve, period, limits, func);
    if (rows) found[func] = yield* aggregateRows(func, rows.values);
  }
  return found;
}

function isStored(curve: Curve, requested: Reducer | undefined): boolean {
  return curve.source !== undefined && reducerOf(curve, requested) !== REDUCERS.avg_zero;
}

function gridFor(curve: Curve, plan: QueryPlan): Grid {
  const { period, limits, pointCount } = plan;
  const fits = rowsOf(curve, period, limits).rowCount <= pointCount;
  if (!fits && curve.source) return plan.gridFor(curve.source);
  const grid = fits
    ? gridOf(curve, period, limits)
    : new Grid(period, stepForCount(period, pointCount, curve.stepSec), limits);
  plan.count(grid.rowCount);
  return grid;
}
