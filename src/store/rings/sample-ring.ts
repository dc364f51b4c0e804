import { copyBytes } from './bytes.js';
import { CURSOR_LENGTH, Region, type Block } from './slabs.js';

/** A time in milliseconds and a value, both as doubles. */
export const SAMPLE_BYTES = 16;

// A block's numbers in its slab's `cursors`.
const HEAD = 0;
const COUNT = 1;

/**
 * The raw layer: a series' newest samples, in the order of their times, no two with the same time.
 * A sample is named by its index, where 0 is the oldest. Like a ring of cells, this holds no data
 * itself: it serves every series of its layout, and each call names the series' block.
 */
export class SampleRing {
  private readonly region: Region;

  constructor(
    readonly length: number,
    byteOffset: number,
  ) {
    this.region = new Region(byteOffset, length * SAMPLE_BYTES);
  }

  get bytes(): number {
    return this.region.bytes;
  }

  count({ slab, index }: Block): number {
    return slab.cursors[index * CURSOR_LENGTH + COUNT]!;
  }

  isFull(block: Block): boolean {
    return this.count(block) === this.length;
  }

  timeAt(block: Block, index: number): number {
    return block.slab.float64[this.addressOf(block, index)]!;
  }

  valueAt(block: Block, index: number): number {
    return block.slab.float64[this.addressOf(block, index) + 1]!;
  }

  /** The time of the newest sample, or -Infinity if the ring is empty. */
  newestMs(block: Block): number {
    const count = this.count(block);
    return count > 0 ? this.timeAt(block, count - 1) : -Infinity;
  }

  /** The index of the first sample that is not earlier than `timeMs`, or else the count. */
  indexOf(block: Block, timeMs: number): number {
    let low = 0;
    let high = this.count(block);
    if (timeMs > this.newestMs(block)) return high;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.timeAt(block, middle) < timeMs) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** Overwrites a sample. The caller must keep the times in order. */
  set(block: Block, index: number, timeMs: number, value: number): void {
    const { float64 } = block.slab;
    const at = this.addressOf(block, index);
    float64[at] = timeMs;
    float64[at + 1] = value;
  }

  /** Adds the newest sample to a ring that has room. */
  push(block: Block, timeMs: number, value: number): void {
    this.set(block, block.slab.cursors[block.index * CURSOR_LENGTH + COUNT]!++, timeMs, value);
  }

  /** Adds a sample to a ring that has room, and moves the shorter side out of its way. */
  insert(block: Block, index: number, timeMs: number, value: number): void {
    const count = this.count(block);
    if (index < count - index) {
      this.moveHead(block, this.length - 1);
      for (let to = 0; to < index; to++) this.move(block, to + 1, to);
    } else {
      for (let to = count; to > index; to--) this.move(block, to - 1, to);
    }
    this.setCount(block, count + 1);
    this.set(block, index, timeMs, value);
  }

  dropOldest(block: Block, count: number): void {
    this.moveHead(block, count);
    this.setCount(block, this.count(block) - count);
  }

  /** Drops the samples from `index` on. */
  truncate(block: Block, index: number): void {
    this.setCount(block, index);
  }

  /** Gives each sample the value that `change` returns, and drops it if that is NaN. */
  rewrite(block: Block, change: (timeMs: number, value: number) => number): void {
    let kept = 0;
    for (let index = 0; index < this.count(block); index++) {
      const timeMs = this.timeAt(block, index);
      const value = change(timeMs, this.valueAt(block, index));
      if (!Number.isNaN(value)) this.set(block, kept++, timeMs, value);
    }
    this.setCount(block, kept);
  }

  /** Copies `count` samples to the start of the two columns. */
  copy(
    block: Block,
    fromIndex: number,
    count: number,
    timesMs: Float64Array,
    values: Float64Array,
  ): void {
    const { float64 } = block.slab;
    const start = this.region.of(block) / 8;
    const end = start + 2 * this.length;
    for (let to = 0, at = this.addressOf(block, fromIndex); to < count; to++, at += 2) {
      if (at === end) at = start;
      timesMs[to] = float64[at]!;
      values[to] = float64[at + 1]!;
    }
  }

  /** Copies samples into `bytes`, each as its time and its value, little-endian. */
  pack(block: Block, fromIndex: number, count: number, bytes: Uint8Array, at: number): void {
    this.forEachPart(block, fromIndex, count, (address, offset, length) => {
      copyBytes(block.slab.uint8, address, bytes, at + offset, length);
    });
  }

  /** Adds at most `length` packed samples as the newest. The oldest are dropped to make room. */
  unpack(block: Block, count: number, bytes: Uint8Array, at: number): void {
    this.dropOldest(block, Math.max(this.count(block) + count - this.length, 0));
    this.forEachPart(block, this.count(block), count, (address, offset, length) => {
      copyBytes(bytes, at + offset, block.slab.uint8, address, length);
    });
    this.setCount(block, this.count(block) + count);
  }

  /** Visits the samples before the ring wraps around and those after it. All numbers are bytes. */
  private forEachPart(
    block: Block,
    fromIndex: number,
    count: number,
    visit: (address: number, offset: number, length: number) => void,
  ): void {
    const start = this.region.of(block);
    const address = this.addressOf(block, fromIndex) * 8;
    const beforeWrap = Math.min(count * SAMPLE_BYTES, start + this.bytes - address);
    visit(address, 0, beforeWrap);
    visit(start, beforeWrap, count * SAMPLE_BYTES - beforeWrap);
  }

  /** Where a sample's time is in the slab's `float64`. Its value follows. */
  private addressOf(block: Block, index: number): number {
    const slot = block.slab.cursors[block.index * CURSOR_LENGTH + HEAD]! + index;
    return (this.region.of(block) >> 3) + 2 * (slot < this.length ? slot : slot - this.length);
  }

  private move(block: Block, from: number, to: number): void {
    this.set(block, to, this.timeAt(block, from), this.valueAt(block, from));
  }

  private moveHead({ slab, index }: Block, slots: number): void {
    const at = index * CURSOR_LENGTH + HEAD;
    slab.cursors[at] = (slab.cursors[at]! + slots) % this.length;
  }

  private setCount({ slab, index }: Block, count: number): void {
    slab.cursors[index * CURSOR_LENGTH + COUNT] = count;
  }
}
