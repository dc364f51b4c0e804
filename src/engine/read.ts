// The one read path: open a source, choose a grid, fold the source's cells into its rows.
import type { CellRun } from '../base/columns.js';
import { quote, RingtreeError } from '../base/errors.js';
import { holdArrays, releaseArrays } from '../base/memory-meter.js';
import { ceilTo, leastCommonMultiple, type Clock, type Period } from '../base/time.js';
import type { Work } from '../base/work.js';
import type { AggregateFunction } from '../query/consolidation.js';
import { stepForCount, type Grid } from '../query/grid.js';
import { PIECE_ROWS } from '../query/pieces.js';
import { AGGREGATIONS, type Aggregation } from '../store/scheme.js';
import type { Series } from '../store/series.js';
import type { Level } from '../store/tree/level.js';
import { RollUp } from './roll-up/roll-up.js';
import { Rows } from './rows.js';
import { SeriesSource, type Source } from './source.js';
import { findSourceSeries } from './source-series.js';
import type { TagFilter } from './tags.js';

/** `Rows` has a value and a count for each. */
const BYTES_PER_ROW = 16;

export const ROLLUPS = [...AGGREGATIONS, 'auto'] as const;

/** In place of the metric's `aggregation`. `auto` is that, or `avg` where there is none. */
export type Rollup = (typeof ROLLUPS)[number];

export interface ReadOptions {
  readonly rollup?: Rollup;
  readonly filter?: TagFilter;
}

/** Returns nothing if neither the level nor any beneath it has the metric. */
export function* openSource(
  level: Level,
  metric: string,
  period: Period,
  clock: Clock,
): Work<Source | undefined> {
  const sourceSeries = yield* findSourceSeries(level, metric);
  return sourceSeries.length === 0
    ? undefined
    : yield* openHolders(sourceSeries, level, period, clock);
}

/** Reads one series or more as their metric at `level`. */
export function* openHolders(
  sourceSeries: readonly Series[],
  level: Level,
  period: Period,
  clock: Clock,
  rollup?: Rollup,
): Work<Source> {
  const first = sourceSeries[0]!;
  if (sourceSeries.length === 1) return new SeriesSource(first, period);
  const aggregation = aggregationOf(sourceSeries, rollup);
  if (aggregation) return yield* RollUp.of(sourceSeries, aggregation, period, clock);

  const agree = sourceSeries.every((series) => series.aggregation === null);
  throw new RingtreeError(
    'ERR_NO_AGGREGATION',
    `${quote(level.pathTo(first.metric))} would combine ${sourceSeries.length} series, but ` +
      (agree ? 'their aggregation is null' : 'their aggregations differ') +
      `; set "aggregation" to "sum" or "avg" for ${quote(first.metric)} (in a panel's payload, ` +
      '"rollup"), or read the series one by one',
  );
}

/** How the series combine, or null if they do not. */
export function aggregationOf(
  sourceSeries: readonly Series[],
  rollup: Rollup | undefined,
): Aggregation {
  if (rollup === 'sum' || rollup === 'avg') return rollup;
  const { aggregation } = sourceSeries[0]!;
  const own = sourceSeries.every((series) => series.aggregation === aggregation)
    ? aggregation
    : null;
  return own ?? (rollup === 'auto' ? 'avg' : null);
}

/** One value for each row of the grid, NaN where there is none. */
export function* readRows(source: Source, grid: Grid, func: AggregateFunction): Work<Float64Array> {
  const bytes = BYTES_PER_ROW * grid.rowCount;
  holdArrays(bytes);
  if (grid.rowCount > PIECE_ROWS) yield;
  const rows = new Rows(grid, func);
  const { start } = grid.period;
  for (const span of yield* source.spans(grid.startSec)) {
    const { stepSec } = span;
    let first = Math.ceil(grid.startSec / stepSec);
    // The cell that holds the period's start can begin before the first row.
    if (start < span.endSec) first = Math.min(first, Math.floor(start / stepSec));
    first = Math.max(first, Math.floor(span.startSec / stepSec));
    const last = Math.ceil(Math.min(grid.endSec, span.endSec) / stepSec) - 1;
    const take = (run: CellRun): void => {
      rows.add(run, span.endSec);
    };
    // A cell that is wider than a row fills many, so fewer such cells are read between pauses.
    const rowsPerCell = stepSec / grid.stepSec;
    const count = rowsPerCell > 1 ? Math.ceil(PIECE_ROWS / rowsPerCell) : Infinity;
    for (let cell = first; cell <= last; cell += count) {
      yield* source.scan(span, cell, Math.min(last, cell + count - 1), take, func);
    }
  }
  releaseArrays(bytes);
  return rows.finish();
}

/**
 * A step for a graph of at most `count` points. It is a multiple of the source's own, so that
 * lines have no false gaps, and where it can be, of the cells read, so that sums have no ripple.
 */
export function* stepForGraph(source: Source, period: Period, count: number): Work<number> {
  const ownSec = source.stepSec();
  const stepSec = stepForCount(period, count, ownSec);
  const cellSec = (yield* source.spans(period.start))
    .filter((span) => span.endSec > period.start && span.startSec <= period.end)
    .reduce(
      (widest, span) => (span.stepSec <= stepSec ? Math.max(widest, span.stepSec) : widest),
      1,
    );
  if (stepSec % cellSec === 0) return stepSec;

  const alignedSec = stepForCount(period, count, leastCommonMultiple(ownSec, cellSec));
  if (alignedSec <= 2 * stepSec) return alignedSec;
  return stepForCount(period, count, ownSec, ceilTo(ownSec, cellSec));
}
