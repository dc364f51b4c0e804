// The last step of an evaluation: thinning curves to a graph's number of points.
import { holdArrays } from '../../base/memory-meter.js';
import { ready, type Work } from '../../base/work.js';
import { readRows } from '../../engine/read.js';
import { Grid, stepForCount } from '../grid.js';
import type { QueryPlan, Plot } from '../plan.js';
import { gridOf, readOnto, type Curve } from './curve.js';
import { REDUCERS, type Reducer } from './reducers.js';

/**
 * What is computed is computed now, so that each limit shows while an error can still be answered.
 * Stored values are read as they are sent, as those of a plain target are.
 */
export function* plotCurves(
  curves: readonly Curve[],
  plan: QueryPlan,
  defaultReducer: Reducer = REDUCERS.average,
): Work<Plot[]> {
  const grids: Grid[] = [];
  let computedRows = 0;
  for (const curve of curves) {
    const grid = yield* gridFor(curve, plan);
    grids.push(grid);
    if (!isStored(curve, defaultReducer)) computedRows += grid.rowCount;
  }
  holdArrays(computedRows * Float64Array.BYTES_PER_ELEMENT);
  yield;

  const plots: Plot[] = [];
  for (const [index, curve] of curves.entries()) {
    const { source, consolidateBy = defaultReducer } = curve;
    const grid = grids[index]!;
    const values = isStored(curve, defaultReducer)
      ? undefined
      : yield* readOnto(curve, grid, consolidateBy);
    const read = (): Work<Float64Array> =>
      values ? ready(values) : readRows(source!, grid, consolidateBy.consolidation);
    plots.push({ label: () => curve, grid, read });
    yield;
  }
  return plots;
}

function isStored({ source, consolidateBy }: Curve, defaultReducer: Reducer): boolean {
  return source !== undefined && (consolidateBy ?? defaultReducer) !== REDUCERS.avg_zero;
}

function* gridFor(curve: Curve, plan: QueryPlan): Work<Grid> {
  const { period, limits, pointCount } = plan;
  const fits = gridOf(curve, period, { ...limits, rows: Infinity }).rowCount <= pointCount;
  if (!fits && curve.source) return yield* plan.gridFor(curve.source);
  const grid = fits
    ? gridOf(curve, period, limits)
    : new Grid(period, stepForCount(period, pointCount, curve.stepSec), limits);
  plan.count(grid.rowCount);
  yield;
  return grid;
}
