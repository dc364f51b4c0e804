import type { Span } from '../../base/columns.js';
import { invalidLayer, isRawRetention, type Retention } from '../retentions.js';
import type { Storage } from '../storage-types.js';
import type { Ring, SeriesWindow } from './ring.js';
import type { Shape } from './slabs.js';

/** Keeps every offset within the 31 bits that the ring classes shift. */
const MAX_BLOCK_BYTES = 2 ** 30;

/** What a read takes from one ring. */
export interface RingSpan extends Span {
  readonly ring: Ring;
}

/** The rings of a scheme for one storage type: where they lie in a block, and how they interact. */
export abstract class Layout implements Shape {
  /** The rings of cells, the finest first. A raw layer is not among them. */
  abstract readonly rings: readonly Ring[];
  /** Whether it is the small layout that a scheme has for its silent series. */
  isDormant = false;
  key = '';

  private allocatedBytes = 0;

  constructor(readonly storage: Storage) {}

  /** The size of one series' block. */
  get bytes(): number {
    return this.allocatedBytes;
  }

  /** Whether one write can take milliseconds, because it moves much of a long ring. */
  get hasSlowWrites(): boolean {
    return false;
  }

  /** The earliest time that any ring of cells can hold. */
  reach(newestSec: number): number {
    let earliest = Infinity;
    for (const ring of this.rings) earliest = Math.min(earliest, ring.windowStart(newestSec));
    return earliest;
  }

  /** Clears the cells back to a time before the series' oldest. The caller then moves the series. */
  extendBack(series: SeriesWindow, timeSec: number): void {
    for (const ring of this.rings) {
      const last = Math.min(ring.cellAt(series.oldestSec) - 1, ring.lastHeld(series));
      ring.clear(series, ring.firstCell(timeSec, series.newestSec), last);
    }
  }

  /** Moves the rings on to a time after the series' newest. The caller then moves the series. */
  abstract advance(series: SeriesWindow, timeSec: number): void;

  /**
   * Which ring to read for which time, the oldest first, for a read that starts at `fromSec`.
   * No sample is in two spans. A reader that will fold cells into steps of `foldSec` says so.
   */
  abstract spans(series: SeriesWindow, fromSec: number, foldSec: number): RingSpan[];

  /** Gives a ring the next free bytes of the block. */
  protected place<T extends { readonly bytes: number; readonly length: number }>(
    retention: Retention,
    create: (byteOffset: number) => T,
  ): T {
    const ring = create(this.allocatedBytes);
    this.key += `${ring.bytes},`;
    this.allocatedBytes += ring.bytes;
    if (this.allocatedBytes <= MAX_BLOCK_BYTES && ring.length <= MAX_BLOCK_BYTES) return ring;
    const advice = isRawRetention(retention)
      ? '(over 1 GiB); keep fewer samples'
      : '(over 1 GiB or 2^30 cells); use a longer step or a shorter period';
    throw invalidLayer(retention, `makes one series too large ${advice}`);
  }
}
