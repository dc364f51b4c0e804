import type { CellRun, Columns } from '../../base/columns.js';
import type { CellRetention } from '../retentions.js';
import { BlankPages, MAX_UNPAGED_SLOTS } from './blank-pages.js';
import type { Block, Region } from './slabs.js';

/** A series' block, and the times that say which of its cells mean anything. */
export interface SeriesWindow extends Block {
  /** The times of the oldest and the newest sample that it was ever given. */
  readonly oldestSec: number;
  readonly newestSec: number;
  /** No cell holds a later sample. Behind a raw layer, it is that of the newest summarized one. */
  readonly cellsUntilSec: number;
}

/**
 * One layer of a layout. Cell `n` covers the seconds from `n × stepSec` on and lies in slot
 * `n mod length`, so no time is stored. A ring holds no data itself: it serves every series of its
 * layout, and each call names the series' block.
 *
 * Only the cells from `firstHeld` to `lastHeld` mean anything. The other slots hold leftovers, and
 * are cleared when that stretch grows over them. So making a series touches next to no memory.
 */
export abstract class Ring {
  readonly stepSec: number;
  readonly length: number;
  /** Only a long ring has them. */
  protected pages: BlankPages | undefined = undefined;

  constructor({ stepSec, periodSec }: CellRetention) {
    this.stepSec = stepSec;
    this.length = Math.ceil(periodSec / stepSec);
  }

  abstract get bytes(): number;

  /** The size of a filled cell in `pack`. */
  abstract get packedBytes(): number;

  /** Whether work on all of its cells is more than one write should do. */
  get isLong(): boolean {
    return this.pages !== undefined;
  }

  cellAt(timeSec: number): number {
    return Math.floor(timeSec / this.stepSec);
  }

  /** The earliest time that the ring can hold while its series ends at `newestSec`. */
  windowStart(newestSec: number): number {
    return (this.cellAt(newestSec) - this.length + 1) * this.stepSec;
  }

  /** The first cell that means anything, for a series with these ends. */
  firstCell(oldestSec: number, newestSec: number): number {
    return Math.max(this.cellAt(oldestSec), this.cellAt(newestSec) - this.length + 1);
  }

  /** The last cell that can mean anything while its series ends at `newestSec`. */
  lastCell(newestSec: number): number {
    return this.cellAt(newestSec);
  }

  firstHeld(series: SeriesWindow): number {
    return this.firstCell(series.oldestSec, series.newestSec);
  }

  /** It is before `firstHeld`, and may be -Infinity, while the ring holds nothing of the series. */
  lastHeld(series: SeriesWindow): number {
    return Math.min(this.lastCell(series.newestSec), this.cellAt(series.cellsUntilSec));
  }

  /** Empties the cells from `first` to `last`, or all of them if those are more than a lap. */
  clear(block: Block, first: number, last: number): void {
    const count = Math.min(last - first + 1, this.length);
    if (count <= 0) return;
    const slot = this.slotOf(first);
    const beforeWrap = Math.min(count, this.length - slot);
    this.clearLazily(block, slot, beforeWrap);
    if (beforeWrap < count) this.clearLazily(block, 0, count - beforeWrap);
  }

  /** Reads `count` cells, at most one lap and at most `RUN_LENGTH`. */
  read(block: Block, first: number, count: number): CellRun {
    const slot = this.slotOf(first);
    const beforeWrap = Math.min(count, this.length - slot);
    this.pages?.open(block, slot, beforeWrap);
    this.pages?.open(block, 0, count - beforeWrap);
    const columns = this.copySlots(block, slot, beforeWrap, 0);
    if (beforeWrap < count) this.copySlots(block, 0, count - beforeWrap, beforeWrap);
    return { startSec: first * this.stepSec, stepSec: this.stepSec, length: count, columns };
  }

  /** How many cells in a row are filled, or empty: at most `most`, and not past the ring's end. */
  countAlike(block: Block, first: number, most: number, areFilled: boolean): number {
    const { pages } = this;
    const start = this.slotOf(first);
    const end = Math.min(start + most, this.length);
    if (pages === undefined) return this.countSlots(block, start, end - start, areFilled);
    let slot = start;
    while (slot < end) {
      const part = Math.min(pages.restOfPage(slot), end - slot);
      const alike = pages.isBlank(block, slot)
        ? Number(!areFilled) * part
        : this.countSlots(block, slot, part, areFilled);
      slot += alike;
      if (alike < part) break;
    }
    return slot - start;
  }

  /** The first filled cell from `first` to `last`, or else the cell after `last`. */
  nextFilled(block: Block, first: number, last: number): number {
    while (first <= last && !this.isFilled(block, first)) {
      first += this.countAlike(block, first, last - first + 1, false);
    }
    return first;
  }

  /** Copies a run of filled cells that `countAlike` has found into `bytes`, little-endian. */
  abstract pack(block: Block, first: number, count: number, bytes: Uint8Array, at: number): void;

  /** The reverse of `pack`. */
  abstract unpack(block: Block, first: number, count: number, bytes: Uint8Array, at: number): void;

  abstract isFilled(block: Block, cell: number): boolean;

  /** A subclass calls this once it knows where its cells lie. */
  protected usePagesIfLong(region: Region): void {
    if (this.length <= MAX_UNPAGED_SLOTS) return;
    this.pages = new BlankPages(region, this.length, this.clearSlots.bind(this));
  }

  /** Not `%`: that is negative before 1970, and slow for doubles. */
  protected slotOf(cell: number): number {
    return (cell - Math.floor(cell / this.length) * this.length) | 0;
  }

  protected abstract countSlots(
    block: Block,
    slot: number,
    most: number,
    areFilled: boolean,
  ): number;

  protected abstract clearSlots(block: Block, slot: number, count: number): void;

  /** Copies slots into the ring type's shared columns, from `index` on, and returns those. */
  protected abstract copySlots(block: Block, slot: number, count: number, index: number): Columns;

  private clearLazily(block: Block, slot: number, count: number): void {
    if (this.pages) this.pages.clear(block, slot, count);
    else this.clearSlots(block, slot, count);
  }
}
