import type { CellRun, Span } from '../base/columns.js';
import type { Period } from '../base/time.js';
import type { Work } from '../base/work.js';
import type { AggregateFunction } from '../query/consolidation.js';
import type { RiseOptions } from '../query/counters.js';
import type { Sample } from '../query/descriptions.js';
import type { Grid } from '../query/grid.js';
import type { Rows } from './rows.js';

export interface SourceSpan extends Span {
  /** For a roll-up, whether every child has this time in its finest layer. */
  readonly isExact?: boolean;
}

/** What a read of one period takes its values from: one series, or a roll-up of several. */
export interface Source {
  readonly seriesCount: number;
  readonly unit: string | undefined;
  /** Whether all of its values were stored as Floats, and so have no more digits than those. */
  readonly isFloat: boolean;
  /** See `SeriesInfo`. */
  readonly isRaw: boolean;
  readonly isIrregular: boolean;
  /** The interval at which it has values. */
  stepSec(): number;
  /** Where it has data for a read that starts at `fromSec`, the oldest first. */
  spans(fromSec: number): Work<readonly SourceSpan[]>;
  /** Adds what it has for a grid to that grid's rows. */
  fill(rows: Rows, grid: Grid, func: AggregateFunction): Work;
  /** Every raw source has this. */
  readRises?(grid: Grid, options: RiseOptions): Work<Float64Array>;
  /** A single raw series has this. */
  readLastBefore?(timeSec: number): Work<Sample | undefined>;
}

/** A source whose spans consist of cells, where cell `n` starts at `n` steps. */
export interface CellSource<S extends Span = Span> extends Source {
  spans(fromSec: number): Work<readonly S[]>;
  scan(span: S, cells: CellRequest, take: (run: CellRun) => void): Work;
}

export interface CellRequest {
  readonly first: number;
  readonly last: number;
  readonly func: AggregateFunction;
  /** Raw samples from outside of it are left out. Cells are whole. */
  readonly period: Period;
}
