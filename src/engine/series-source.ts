import type { CellRun } from '../base/columns.js';
import type { Period } from '../base/time.js';
import type { Work } from '../base/work.js';
import type { AggregateFunction } from '../query/consolidation.js';
import type { Grid } from '../query/grid.js';
import { holdsFloats, layerSpans, scanCells, type LayerSpan } from '../store/reading.js';
import type { Series } from '../store/series.js';
import { cellStep } from './own-step.js';
import { fillFromCells } from './read.js';
import type { Rows } from './rows.js';
import type { CellRequest, CellSource } from './source.js';

/** One series whose layers all consist of cells. */
export class SeriesSource implements CellSource<LayerSpan> {
  readonly seriesCount = 1;
  readonly isRaw = false;
  readonly isIrregular = false;

  constructor(
    private readonly series: Series,
    private readonly period: Period,
  ) {}

  get unit(): string | undefined {
    return this.series.unit;
  }

  get isFloat(): boolean {
    return holdsFloats(this.series);
  }

  stepSec(): number {
    return cellStep(this.series, this.period).stepSec;
  }

  *spans(fromSec: number): Work<LayerSpan[]> {
    yield;
    return layerSpans(this.series, fromSec);
  }

  fill(rows: Rows, grid: Grid, func: AggregateFunction): Work {
    return fillFromCells(this, rows, grid, func);
  }

  *scan(span: LayerSpan, { first, last }: CellRequest, take: (run: CellRun) => void): Work {
    yield* scanCells(this.series, span, first, last, take);
  }
}
