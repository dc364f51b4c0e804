import { RUN_LENGTH, type Columns } from '../../base/columns.js';
import type { CellRetention } from '../retentions.js';
import type { Storage } from '../storage-types.js';
import { copyBytes } from './bytes.js';
import { Ring } from './ring.js';
import { Region, type Block } from './slabs.js';

const COLUMNS = {
  values: new Float64Array(RUN_LENGTH),
  mins: new Float64Array(RUN_LENGTH),
  maxs: new Float64Array(RUN_LENGTH),
  sums: new Float64Array(RUN_LENGTH),
  counts: new Float64Array(RUN_LENGTH),
};

/** Any number of samples, in four numbers. */
export interface Summary {
  min: number;
  max: number;
  sum: number;
  count: number;
}

const COUNT = 0;
const SUM = 4;
const MIN = 12;

/**
 * A ring with a summary in each cell: the count (Uint32, 0 in an empty cell), the sum, the minimum
 * and the maximum. The sum is always a double, since a Float drifts over thousands of additions.
 * The other two are Floats where those hold the storage type: 20 bytes a cell, else 28.
 */
export class SummaryRing extends Ring {
  private readonly extremeBytes: number;
  private readonly cellBytes: number;
  private readonly region: Region;

  constructor(
    retention: CellRetention,
    storage: Storage,
    byteOffset: number,
    /** The ring of cells before this one. The first ring behind a raw layer has none. */
    private readonly finer: Ring | undefined,
  ) {
    super(retention);
    this.extremeBytes = storage.fitsFloat ? 4 : 8;
    this.cellBytes = MIN + 2 * this.extremeBytes;
    this.region = new Region(byteOffset, this.length * this.cellBytes);
    this.usePagesIfLong(this.region);
  }

  get bytes(): number {
    return this.region.bytes;
  }

  get packedBytes(): number {
    return this.cellBytes;
  }

  /** Later samples are still in the finer ring. */
  override lastCell(newestSec: number): number {
    return this.cellAt(this.finer ? this.finer.windowStart(newestSec) - 1 : newestSec);
  }

  /** Whether either end of the ring's window moves when its series' newest time does. */
  movesBetween(fromSec: number, toSec: number): boolean {
    const { finer } = this;
    if (this.cellAt(fromSec) !== this.cellAt(toSec)) return true;
    if (finer === undefined || finer.cellAt(fromSec) === finer.cellAt(toSec)) return false;
    return this.lastCell(fromSec) !== this.lastCell(toSec);
  }

  isFilled(block: Block, cell: number): boolean {
    return this.countIn(block, this.slotOf(cell)) > 0;
  }

  /** Copies a cell into `target`. For an empty cell only the count means anything. */
  get(block: Block, cell: number, target: Summary): void {
    const { view } = block.slab;
    const slot = this.slotOf(cell);
    const at = this.addressOf(block, slot);
    target.count = this.countIn(block, slot);
    target.sum = view.getFloat64(at + SUM, true);
    target.min = this.getExtreme(view, at + MIN);
    target.max = this.getExtreme(view, at + MIN + this.extremeBytes);
  }

  add(block: Block, cell: number, added: Readonly<Summary>): void {
    const { view } = block.slab;
    const slot = this.slotOf(cell);
    this.pages?.open(block, slot, 1);
    const at = this.addressOf(block, slot);
    const maxAt = at + MIN + this.extremeBytes;
    const count = view.getUint32(at + COUNT, true);
    const isFirst = count === 0;
    view.setUint32(at + COUNT, count + added.count, true);
    view.setFloat64(at + SUM, added.sum + (isFirst ? 0 : view.getFloat64(at + SUM, true)), true);
    if (isFirst || added.min < this.getExtreme(view, at + MIN)) {
      this.setExtreme(view, at + MIN, added.min);
    }
    if (isFirst || added.max > this.getExtreme(view, maxAt)) {
      this.setExtreme(view, maxAt, added.max);
    }
  }

  pack(block: Block, first: number, count: number, bytes: Uint8Array, at: number): void {
    const address = this.addressOf(block, this.slotOf(first));
    copyBytes(block.slab.uint8, address, bytes, at, count * this.cellBytes);
  }

  unpack(block: Block, first: number, count: number, bytes: Uint8Array, at: number): void {
    const address = this.addressOf(block, this.slotOf(first));
    this.pages?.open(block, this.slotOf(first), count);
    copyBytes(bytes, at, block.slab.uint8, address, count * this.cellBytes);
  }

  protected countSlots(block: Block, slot: number, most: number, areFilled: boolean): number {
    const { view } = block.slab;
    const start = this.addressOf(block, slot) + COUNT;
    let count = 0;
    while (count < most && view.getUint32(start + count * this.cellBytes) > 0 === areFilled)
      count++;
    return count;
  }

  protected clearSlots(block: Block, slot: number, count: number): void {
    const { view } = block.slab;
    for (let i = 0; i < count; i++) view.setUint32(this.addressOf(block, slot + i) + COUNT, 0);
  }

  protected copySlots(block: Block, slot: number, count: number, index: number): Columns {
    const { view } = block.slab;
    const { values, mins, maxs, sums, counts } = COLUMNS;
    let at = this.addressOf(block, slot);
    for (let i = index; i < index + count; i++, at += this.cellBytes) {
      const samples = view.getUint32(at + COUNT, true);
      counts[i] = samples;
      if (samples === 0) {
        values[i] = mins[i] = maxs[i] = sums[i] = NaN;
        continue;
      }
      sums[i] = view.getFloat64(at + SUM, true);
      values[i] = sums[i]! / samples;
      mins[i] = this.getExtreme(view, at + MIN);
      maxs[i] = this.getExtreme(view, at + MIN + this.extremeBytes);
    }
    return COLUMNS;
  }

  private countIn(block: Block, slot: number): number {
    if (this.pages?.isBlank(block, slot)) return 0;
    return block.slab.view.getUint32(this.addressOf(block, slot) + COUNT, true);
  }

  private addressOf(block: Block, slot: number): number {
    return this.region.of(block) + slot * this.cellBytes;
  }

  private getExtreme(view: DataView, at: number): number {
    return this.extremeBytes === 4 ? view.getFloat32(at, true) : view.getFloat64(at, true);
  }

  private setExtreme(view: DataView, at: number, value: number): void {
    if (this.extremeBytes === 4) view.setFloat32(at, value, true);
    else view.setFloat64(at, value, true);
  }
}
