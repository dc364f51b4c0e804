import type { CellRetention, RawRetention } from '../retentions.js';
import type { Storage } from '../storage-types.js';
import { MAX_UNPAGED_SLOTS } from './blank-pages.js';
import { Layout, type RingSpan } from './layout.js';
import type { SeriesWindow } from './ring.js';
import { SampleRing } from './sample-ring.js';
import { spansOfDisjoint, Summaries } from './summaries.js';
import { SummaryRing } from './summary-ring.js';

/**
 * A ring of raw samples, and rings of summaries for what has left it. The summaries hold cells only
 * up to the series' `cellsUntilSec`, so their memory stays untouched until the raw ring overflows.
 */
export class RawLayout extends Layout {
  readonly isRaw = true;
  readonly samples: SampleRing;
  readonly rings: readonly SummaryRing[];
  readonly summaries: Summaries;

  constructor(raw: RawRetention, coarser: readonly CellRetention[], storage: Storage) {
    super(storage);
    this.samples = this.place(raw, (offset) => new SampleRing(raw.samples, offset));
    let finer: SummaryRing | undefined;
    this.rings = coarser.map((layer) => {
      finer = this.place(layer, (offset) => new SummaryRing(layer, storage, offset, finer));
      return finer;
    });
    this.summaries = new Summaries(this.rings);
  }

  override get hasSlowWrites(): boolean {
    const hasLongRing = this.rings.slice(0, -1).some((ring) => ring.isLong);
    return hasLongRing || this.samples.length > MAX_UNPAGED_SLOTS;
  }

  advance(series: SeriesWindow, timeSec: number): void {
    this.summaries.advance(series, timeSec);
  }

  /** Clears the cells up to a time after `cellsUntilSec`. The caller then moves that. */
  extendCells(series: SeriesWindow, timeSec: number): void {
    const { newestSec, cellsUntilSec } = series;
    for (const ring of this.rings) {
      if (ring.cellAt(cellsUntilSec) === ring.cellAt(timeSec)) continue;
      const first = Math.max(ring.lastHeld(series) + 1, ring.firstHeld(series));
      ring.clear(series, first, Math.min(ring.lastCell(newestSec), ring.cellAt(timeSec)));
    }
  }

  spans(series: SeriesWindow, fromSec: number): RingSpan[] {
    return spansOfDisjoint(this.rings, series, fromSec, series.cellsUntilSec + 1);
  }
}
