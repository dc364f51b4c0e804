import type { Block, Region } from './slabs.js';

/** A ring with more slots than this is too long to be cleared within one write. */
export const MAX_UNPAGED_SLOTS = 2 ** 17;
export const PAGE_SLOTS = 4096;

type ClearSlots = (block: Block, slot: number, count: number) => void;

/**
 * Clears a long ring lazily. A write after a year's silence must empty all cells in between, and
 * touching a hundred megabytes would hold the event loop. So whole pages are only marked as blank,
 * and each is really cleared when it is next used. A blank page's slots hold leftovers.
 */
export class BlankPages {
  constructor(
    private readonly region: Region,
    private readonly length: number,
    private readonly clearSlots: ClearSlots,
  ) {}

  isBlank(block: Block, slot: number): boolean {
    return block.slab.pageMarks[this.markOf(block, slot)] === 1;
  }

  /** How many slots from `slot` on lie in its page. */
  restOfPage(slot: number): number {
    return Math.min(PAGE_SLOTS - (slot % PAGE_SLOTS), this.length - slot);
  }

  clear(block: Block, slot: number, count: number): void {
    for (const end = slot + count; slot < end;) {
      const part = Math.min(this.restOfPage(slot), end - slot);
      if (part === PAGE_SLOTS) block.slab.pageMarks[this.markOf(block, slot)] = 1;
      else if (!this.isBlank(block, slot)) this.clearSlots(block, slot, part);
      slot += part;
    }
  }

  /** Really clears the blank pages among these slots, so that they can be read and written. */
  open(block: Block, slot: number, count: number): void {
    for (let start = slot - (slot % PAGE_SLOTS); start < slot + count; start += PAGE_SLOTS) {
      if (!this.isBlank(block, start)) continue;
      this.clearSlots(block, start, this.restOfPage(start));
      block.slab.pageMarks[this.markOf(block, start)] = 0;
    }
  }

  private markOf(block: Block, slot: number): number {
    return this.region.firstMarkOf(block) + Math.floor(slot / PAGE_SLOTS);
  }
}
