import { RUN_LENGTH, valueColumns, type Columns } from '../../base/columns.js';
import { applyModifier, type Modifier } from '../modifiers.js';
import type { CellRetention } from '../retentions.js';
import type { Storage } from '../storage-types.js';
import { Ring } from './ring.js';
import type { Block } from './slabs.js';
import type { ValueCells } from './value-cells.js';

const FEW_CELLS = 16;
const COLUMNS = valueColumns(new Float64Array(RUN_LENGTH));

/** The cells from `first` up to `end`, of sums and counts that start at cell `origin`. */
export interface CellTotals {
  readonly sums: Float64Array;
  readonly counts: Float64Array;
  readonly stepSec: number;
  readonly origin: number;
  readonly first: number;
  readonly end: number;
}

/** A ring with one value in each cell. */
export class ValueRing extends Ring {
  private readonly cells: ValueCells;

  constructor(
    retention: CellRetention,
    private readonly storage: Storage,
    byteOffset: number,
  ) {
    super(retention);
    this.cells = storage.createCells(byteOffset, this.length);
    this.usePagesIfLong(this.cells.region);
  }

  get bytes(): number {
    return this.cells.region.bytes;
  }

  get packedBytes(): number {
    return this.cells.packedBytes;
  }

  /** NaN for an empty cell. */
  get(block: Block, cell: number): number {
    const slot = this.slotOf(cell);
    return this.pages?.isBlank(block, slot) ? NaN : this.cells.get(block, slot);
  }

  isFilled(block: Block, cell: number): boolean {
    return !Number.isNaN(this.get(block, cell));
  }

  /** `value` must be rounded to the storage type. */
  set(block: Block, cell: number, value: number): void {
    const slot = this.slotOf(cell);
    this.pages?.open(block, slot, 1);
    this.cells.set(block, slot, value);
  }

  /** `value` must be rounded to the storage type, and a sum must have been found to fit. */
  put(block: Block, cell: number, value: number, modifier: Modifier): void {
    const slot = this.slotOf(cell);
    this.pages?.open(block, slot, 1);
    // Not reading the old value spares the processor a wait for memory.
    const next =
      modifier === 'last'
        ? value
        : this.storage.round(applyModifier(modifier, this.cells.get(block, slot), value));
    this.cells.set(block, slot, next);
  }

  /** Adds cells that they all hold, of the blocks from index `from` up to `to`. */
  addTo(blocks: readonly Block[], from: number, to: number, totals: CellTotals): void {
    const { pages } = this;
    const { sums, counts, origin, end } = totals;
    for (let cell = totals.first; cell < end;) {
      const slot = this.slotOf(cell);
      const count = Math.min(end - cell, this.length - slot) | 0;
      if (pages)
        for (let index = from; index < to; index++) pages.open(blocks[index]!, slot, count);
      this.cells.addTo(blocks, from, to, { sums, counts, at: (cell - origin) | 0, slot, count });
      cell += count;
    }
  }

  pack(block: Block, first: number, count: number, bytes: Uint8Array, at: number): void {
    this.cells.pack(block, this.slotOf(first), count, bytes, at);
  }

  unpack(block: Block, first: number, count: number, bytes: Uint8Array, at: number): void {
    this.pages?.open(block, this.slotOf(first), count);
    this.cells.unpack(block, this.slotOf(first), count, bytes, at);
  }

  protected countSlots(block: Block, slot: number, most: number, areFilled: boolean): number {
    return this.cells.countAlike(block, slot, most, areFilled);
  }

  protected clearSlots(block: Block, slot: number, count: number): void {
    // A few cells are the usual case, and calling `fill` costs more than the rest of a write.
    if (count > FEW_CELLS) this.cells.clear(block, slot, count);
    else for (let i = 0; i < count; i++) this.cells.set(block, slot + i, NaN);
  }

  protected copySlots(block: Block, slot: number, count: number, index: number): Columns {
    this.cells.copy(block, slot, count, COLUMNS.values, index);
    return COLUMNS;
  }
}
