import { Region, type Block, type Slab } from './slabs.js';

/**
 * Where one ring's values lie within a block, and how they are encoded. One instance serves every
 * series of a layout. NaN stands for an empty cell.
 */
export interface ValueCells {
  readonly region: Region;
  get(block: Block, slot: number): number;
  /** `value` must be NaN or fit the storage type. */
  set(block: Block, slot: number, value: number): void;
  clear(block: Block, slot: number, count: number): void;
  copy(block: Block, slot: number, count: number, target: Float64Array, targetIndex: number): void;
}

export class FloatCells implements ValueCells {
  readonly region: Region;

  constructor(byteOffset: number, length: number) {
    this.region = new Region(byteOffset, length * 4);
  }

  get(block: Block, slot: number): number {
    return block.slab.float32[this.indexOf(block, slot)]!;
  }

  set(block: Block, slot: number, value: number): void {
    block.slab.float32[this.indexOf(block, slot)] = value;
  }

  clear(block: Block, slot: number, count: number): void {
    const first = this.indexOf(block, slot);
    block.slab.float32.fill(NaN, first, first + count);
  }

  copy(block: Block, slot: number, count: number, target: Float64Array, targetIndex: number): void {
    const first = this.indexOf(block, slot);
    target.set(block.slab.float32.subarray(first, first + count), targetIndex);
  }

  private indexOf(block: Block, slot: number): number {
    return (this.region.of(block) >> 2) + slot;
  }
}

/** Not one class with `FloatCells`: code that sees a single array type compiles to a plain store. */
export class DoubleCells implements ValueCells {
  readonly region: Region;

  constructor(byteOffset: number, length: number) {
    this.region = new Region(byteOffset, length * 8);
  }

  get(block: Block, slot: number): number {
    return block.slab.float64[this.indexOf(block, slot)]!;
  }

  set(block: Block, slot: number, value: number): void {
    block.slab.float64[this.indexOf(block, slot)] = value;
  }

  clear(block: Block, slot: number, count: number): void {
    const first = this.indexOf(block, slot);
    block.slab.float64.fill(NaN, first, first + count);
  }

  copy(block: Block, slot: number, count: number, target: Float64Array, targetIndex: number): void {
    const first = this.indexOf(block, slot);
    target.set(block.slab.float64.subarray(first, first + count), targetIndex);
  }

  private indexOf(block: Block, slot: number): number {
    return (this.region.of(block) >> 3) + slot;
  }
}

/** Types with no value to spare for "empty": a bitmap in front says which cells are filled. */
abstract class FlaggedCells implements ValueCells {
  readonly region: Region;
  private readonly flagBytes: number;

  constructor(byteOffset: number, length: number, bitsPerValue: number) {
    this.flagBytes = Math.ceil(length / 32) * 4;
    this.region = new Region(byteOffset, this.flagBytes + (length * bitsPerValue) / 8);
  }

  get(block: Block, slot: number): number {
    return getBit(block, this.region.of(block), slot) === 1 ? this.load(block, slot) : NaN;
  }

  set(block: Block, slot: number, value: number): void {
    setBit(block, this.region.of(block), slot, Number.isNaN(value) ? 0 : 1);
    this.save(block, slot, value);
  }

  clear(block: Block, slot: number, count: number): void {
    for (let i = 0; i < count; i++) setBit(block, this.region.of(block), slot + i, 0);
  }

  copy(block: Block, slot: number, count: number, target: Float64Array, targetIndex: number): void {
    for (let i = 0; i < count; i++) target[targetIndex + i] = this.get(block, slot + i);
  }

  protected valuesOf(block: Block): number {
    return this.region.of(block) + this.flagBytes;
  }

  protected abstract load(block: Block, slot: number): number;
  protected abstract save(block: Block, slot: number, value: number): void;
}

export class BitCells extends FlaggedCells {
  constructor(byteOffset: number, length: number) {
    super(byteOffset, length, 1);
  }

  protected load(block: Block, slot: number): number {
    return getBit(block, this.valuesOf(block), slot);
  }

  protected save(block: Block, slot: number, value: number): void {
    setBit(block, this.valuesOf(block), slot, value & 1);
  }
}

export type IntegerView = Extract<keyof Slab, `${'int' | 'uint'}${number}`>;

export class IntegerCells extends FlaggedCells {
  constructor(
    byteOffset: number,
    length: number,
    private readonly view: IntegerView,
    private readonly bits: number,
  ) {
    super(byteOffset, length, bits);
  }

  protected load(block: Block, slot: number): number {
    return block.slab[this.view][this.indexOf(block, slot)]!;
  }

  protected save(block: Block, slot: number, value: number): void {
    block.slab[this.view][this.indexOf(block, slot)] = value;
  }

  private indexOf(block: Block, slot: number): number {
    return this.valuesOf(block) / (this.bits / 8) + slot;
  }
}

function getBit(block: Block, start: number, bit: number): number {
  return (block.slab.uint8[start + (bit >>> 3)]! >> (bit & 7)) & 1;
}

function setBit(block: Block, start: number, bit: number, value: number): void {
  const { uint8 } = block.slab;
  const index = start + (bit >>> 3);
  uint8[index] = (uint8[index]! & ~(1 << (bit & 7))) | (value << (bit & 7));
}
