import type { Modifier } from '../modifiers.js';
import { Layout } from './layout.js';
import type { SeriesWindow } from './ring.js';
import type { Block } from './slabs.js';
import type { ValueRing } from './value-ring.js';

/** A layout whose finest layer is a ring of cells with one value each. */
export abstract class CellLayout extends Layout {
  readonly isRaw = false;
  abstract readonly finest: ValueRing;

  /** Readies a fresh block for its first sample. */
  begin(block: Block, timeSec: number): void {
    for (const ring of this.rings) ring.clear(block, ring.cellAt(timeSec), ring.lastCell(timeSec));
  }

  /** Whether adding `value` at that time would take a cell out of the storage type's range. */
  abstract overflows(series: SeriesWindow, timeSec: number, value: number): boolean;

  /** The fast path for `advance` and then `put` with `last`. The caller then moves the series. */
  abstract append(series: SeriesWindow, timeSec: number, value: number): void;

  /** Stores a sample within the series' reach. Returns false if it went straight to a summary. */
  abstract put(series: SeriesWindow, timeSec: number, value: number, modifier: Modifier): boolean;

  protected overflowsRing(
    ring: ValueRing,
    series: SeriesWindow,
    timeSec: number,
    value: number,
  ): boolean {
    const cell = ring.cellAt(timeSec);
    if (cell > ring.cellAt(series.newestSec) || cell < ring.firstHeld(series)) return false;
    return ring.isFilled(series, cell) && !this.storage.holds(ring.get(series, cell) + value);
  }
}
