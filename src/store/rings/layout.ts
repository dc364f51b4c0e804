import type { Span } from '../../base/columns.js';
import { RingtreeError } from '../../base/errors.js';
import type { Modifier } from '../modifiers.js';
import { formatRetention, type Retention } from '../retentions.js';
import type { Storage } from '../storage-types.js';
import type { Ring } from './ring.js';
import type { Block, Shape } from './slabs.js';
import type { ValueRing } from './value-ring.js';

/** Keeps every offset within the 31 bits that the cell classes shift. */
const MAX_BLOCK_BYTES = 2 ** 30;

/** A block, and the times of the oldest and the newest sample that it was ever given. */
export interface SeriesWindow extends Block {
  readonly oldestSec: number;
  readonly newestSec: number;
}

/** What a read takes from one ring. */
export interface RingSpan extends Span {
  readonly ring: Ring;
}

/** The rings of a scheme for one storage type: where they lie in a block, and how they interact. */
export abstract class Layout implements Shape {
  /** The finest first. */
  abstract readonly rings: readonly Ring[];
  abstract readonly finest: ValueRing;

  private allocatedBytes = 0;

  constructor(readonly storage: Storage) {}

  /** The size of one series' block. */
  get bytes(): number {
    return this.allocatedBytes;
  }

  get key(): string {
    return this.rings.map((ring) => ring.bytes).join();
  }

  /** Whether one write can take milliseconds, as a long ring's cells all move on to the next. */
  get hasSlowWrites(): boolean {
    return false;
  }

  /** The earliest time that any ring can hold. */
  reach(newestSec: number): number {
    let earliest = Infinity;
    for (const ring of this.rings) earliest = Math.min(earliest, ring.windowStart(newestSec));
    return earliest;
  }

  /** Readies a fresh block for its first sample. */
  begin(block: Block, timeSec: number): void {
    for (const ring of this.rings) ring.clear(block, ring.cellAt(timeSec), ring.lastCell(timeSec));
  }

  /** Readies the cells back to a time before the series's oldest. */
  extendBack(series: SeriesWindow, timeSec: number): void {
    for (const ring of this.rings) {
      const last = Math.min(ring.cellAt(series.oldestSec) - 1, ring.lastCell(series.newestSec));
      ring.clear(series, ring.firstCell(timeSec, series.newestSec), last);
    }
  }

  /** Whether adding `value` at that time would take a cell out of the storage type's range. */
  abstract overflows(series: SeriesWindow, timeSec: number, value: number): boolean;

  /** Moves the rings on to a time after the series's newest. The caller then moves the series. */
  abstract advance(series: SeriesWindow, timeSec: number): void;

  /** The fast path for `advance` and then `put` with `last`. The caller then moves the series. */
  abstract append(series: SeriesWindow, timeSec: number, value: number): void;

  /** Stores a sample within the series's reach. Returns false if it went straight to a summary. */
  abstract put(series: SeriesWindow, timeSec: number, value: number, modifier: Modifier): boolean;

  /**
   * Which ring to read for which time, the oldest first, for a read that starts at `fromSec`.
   * No sample is in two spans. A reader that will fold cells into steps of `foldSec` says so.
   */
  abstract spans(series: SeriesWindow, fromSec: number, foldSec: number): RingSpan[];

  /** Gives a ring the next free bytes of the block. */
  protected place<T extends Ring>(retention: Retention, create: (byteOffset: number) => T): T {
    const ring = create(this.allocatedBytes);
    this.allocatedBytes += ring.bytes;
    if (this.allocatedBytes > MAX_BLOCK_BYTES || ring.length > MAX_BLOCK_BYTES) {
      throw new RingtreeError(
        'ERR_INVALID_RETENTIONS',
        `the layer ${formatRetention(retention)} makes one series too large (over 1 GiB or ` +
          '2^30 cells); use a longer step or a shorter period',
      );
    }
    return ring;
  }

  protected overflowsRing(
    ring: ValueRing,
    series: SeriesWindow,
    timeSec: number,
    value: number,
  ): boolean {
    const cell = ring.cellAt(timeSec);
    if (cell > ring.cellAt(series.newestSec)) return false;
    if (cell < ring.firstCell(series.oldestSec, series.newestSec)) return false;
    return ring.isFilled(series, cell) && !this.storage.holds(ring.get(series, cell) + value);
  }
}
