// Folding a source's cells into rows, or into statistics.
import type { CellRun } from '../base/columns.js';
import type { Limits } from '../base/limits.js';
import { holdArrays, releaseArrays } from '../base/memory-meter.js';
import type { Period } from '../base/time.js';
import type { Work } from '../base/work.js';
import { countSamples, FOLDS, type AggregateFunction } from '../query/consolidation.js';
import { STATISTICS, type Statistics } from '../query/descriptions.js';
import { Grid } from '../query/grid.js';
import { PIECE_ROWS } from '../query/pieces.js';
import { Rows } from './rows.js';
import type { CellSource, Source } from './source.js';

/** `Rows` has a value and a count for each. */
const BYTES_PER_ROW = 16;

/** One value for each row of the grid, NaN where there is none. */
export function* readRows(source: Source, grid: Grid, func: AggregateFunction): Work<Float64Array> {
  const bytes = BYTES_PER_ROW * grid.rowCount;
  holdArrays(bytes);
  if (grid.rowCount > PIECE_ROWS) yield;
  const rows = new Rows(grid, func);
  yield* source.fill(rows, grid, func);
  releaseArrays(bytes);
  return rows.finish();
}

export function* fillFromCells(
  source: CellSource,
  rows: Rows,
  grid: Grid,
  func: AggregateFunction,
): Work {
  const { period } = grid;
  const { start } = period;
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
      yield* source.scan(
        span,
        { first: cell, last: Math.min(last, cell + count - 1), func, period },
        take,
      );
    }
  }
}

/** Of every sample within the period and every cell that it touches, whatever a graph's step would be. */
export function* readStatistics(source: Source, period: Period, limits: Limits): Work<Statistics> {
  const { start, end } = period;
  const found = { last: NaN, min: NaN, max: NaN, avg: NaN };
  if (!hasCells(source)) {
    const grid = Grid.ofOneRow(period, limits);
    for (const func of STATISTICS) found[func] = (yield* readRows(source, grid, func))[0]!;
    return found;
  }
  let count = 0;
  const take = ({ columns, length }: CellRun): void => {
    for (const func of STATISTICS) found[func] = FOLDS[func](found[func], columns, 0, length);
    count += countSamples(columns, 0, length);
  };
  for (const span of yield* source.spans(start)) {
    if (span.endSec <= start) continue;
    const first = Math.floor(Math.max(start, span.startSec) / span.stepSec);
    const last = Math.ceil(Math.min(end + 1, span.endSec) / span.stepSec) - 1;
    yield* source.scan(span, { first, last, func: 'avg', period }, take);
  }
  found.avg /= count;
  return found;
}

function hasCells(source: Source): source is CellSource {
  return 'scan' in source;
}
