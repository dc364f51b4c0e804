import type { CellRun, Span } from '../base/columns.js';
import type { Period } from '../base/time.js';
import type { Work } from '../base/work.js';
import type { AggregateFunction } from '../query/consolidation.js';
import { holdsFloats, layerSpans, readCells, type LayerSpan } from '../store/reading.js';
import type { Series } from '../store/series.js';
import { ownStep } from './own-step.js';

/** What a read of one period takes its cells from: one series, or a roll-up of several. */
export interface Source<S extends Span = Span> {
  readonly seriesCount: number;
  readonly unit: string | undefined;
  /** Whether all of its values were stored as Floats, and so have no more digits than those. */
  readonly isFloat: boolean;
  /** The interval at which it has values. */
  stepSec(): number;
  /** Where it has cells for a read that starts at `fromSec`, the oldest first. */
  spans(fromSec: number): Work<readonly S[]>;
  /** Hands `take` the span's cells from `first` to `last`, where cell `n` starts at `n` steps. */
  scan(
    span: S,
    first: number,
    last: number,
    take: (run: CellRun) => void,
    func: AggregateFunction,
  ): Work;
}

export class SeriesSource implements Source<LayerSpan> {
  readonly seriesCount = 1;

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
    return ownStep(this.series, this.period).stepSec;
  }

  *spans(fromSec: number): Work<LayerSpan[]> {
    yield;
    return layerSpans(this.series, fromSec);
  }

  *scan(span: LayerSpan, first: number, last: number, take: (run: CellRun) => void): Work {
    for (const run of readCells(this.series, span.layer, first, last)) {
      take(run);
      yield;
    }
  }
}
