import { copyBytes } from './bytes.js';
import { addFloatRuns } from './float-sums.js';
import { Region, type Block, type Slab } from './slabs.js';

const MAX_RUNS = 256;
const OFFSETS = new Int32Array(MAX_RUNS);

/** Says to add `count` slots, from `slot` on, to the sums and counts from `at` on. */
export interface Addition {
  readonly sums: Float64Array;
  readonly counts: Float64Array;
  readonly at: number;
  readonly slot: number;
  readonly count: number;
}

/**
 * Where one ring's values lie within a block, and how they are encoded. One instance serves every
 * series of a layout. NaN stands for an empty cell.
 */
export abstract class ValueCells {
  abstract readonly region: Region;
  /** The size of one value in `pack`. */
  abstract readonly packedBytes: number;

  abstract get(block: Block, slot: number): number;
  /** `value` must be NaN or fit the storage type. */
  abstract set(block: Block, slot: number, value: number): void;
  abstract clear(block: Block, slot: number, count: number): void;
  abstract copy(
    block: Block,
    slot: number,
    count: number,
    target: Float64Array,
    targetIndex: number,
  ): void;

  /** Adds the filled cells of the blocks from index `from` up to `to`, in that order. */
  addTo(blocks: readonly Block[], from: number, to: number, addition: Addition): void {
    const { sums, counts, at, slot, count } = addition;
    for (let index = from; index < to; index++) {
      const block = blocks[index]!;
      for (let i = 0; i < count; i++) {
        const value = this.get(block, slot + i);
        if (Number.isNaN(value)) continue;
        sums[at + i]! += value;
        counts[at + i]!++;
      }
    }
  }

  countAlike(block: Block, slot: number, most: number, areFilled: boolean): number {
    let count = 0;
    while (count < most && Number.isNaN(this.get(block, slot + count)) !== areFilled) count++;
    return count;
  }

  pack(block: Block, slot: number, count: number, bytes: Uint8Array, at: number): void {
    const address = this.valuesOf(block) + slot * this.packedBytes;
    copyBytes(block.slab.uint8, address, bytes, at, count * this.packedBytes);
  }

  unpack(block: Block, slot: number, count: number, bytes: Uint8Array, at: number): void {
    const address = this.valuesOf(block) + slot * this.packedBytes;
    copyBytes(bytes, at, block.slab.uint8, address, count * this.packedBytes);
  }

  protected valuesOf(block: Block): number {
    return this.region.of(block);
  }
}

export class FloatCells extends ValueCells {
  readonly region: Region;
  readonly packedBytes = 4;

  constructor(byteOffset: number, length: number) {
    super();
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

  /** The fast path: blocks of one slab are added straight from it, several at a time. */
  override addTo(blocks: readonly Block[], from: number, to: number, addition: Addition): void {
    const { sums, counts, at, slot, count } = addition;
    while (from < to) {
      const { slab } = blocks[from]!;
      let length = 0;
      for (; from < to && length < MAX_RUNS && blocks[from]!.slab === slab; from++) {
        OFFSETS[length++] = this.indexOf(blocks[from]!, slot) - at;
      }
      const offsets = OFFSETS.subarray(0, length);
      addFloatRuns({ floats: slab.float32, offsets, from: at, to: at + count }, sums, counts);
    }
  }

  /** The fast path: a snapshot asks this of every cell. */
  override countAlike(block: Block, slot: number, most: number, areFilled: boolean): number {
    const { float32 } = block.slab;
    const first = this.indexOf(block, slot);
    const end = (first + most) | 0;
    let index = first;
    if (areFilled) while (index < end && !Number.isNaN(float32[index])) index++;
    else while (index < end && Number.isNaN(float32[index])) index++;
    return index - first;
  }

  private indexOf(block: Block, slot: number): number {
    return (this.region.of(block) >> 2) + slot;
  }
}

/** Not one class with `FloatCells`: code that sees a single array type compiles to a plain store. */
export class DoubleCells extends ValueCells {
  readonly region: Region;
  readonly packedBytes = 8;

  constructor(byteOffset: number, length: number) {
    super();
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
abstract class FlaggedCells extends ValueCells {
  readonly region: Region;
  readonly packedBytes: number;
  private readonly flagBytes: number;

  constructor(byteOffset: number, length: number, bitsPerValue: number) {
    super();
    this.packedBytes = Math.ceil(bitsPerValue / 8);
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

  override unpack(block: Block, slot: number, count: number, bytes: Uint8Array, at: number): void {
    for (let i = 0; i < count; i++) setBit(block, this.region.of(block), slot + i, 1);
    super.unpack(block, slot, count, bytes, at);
  }

  protected override valuesOf(block: Block): number {
    return this.region.of(block) + this.flagBytes;
  }

  protected abstract load(block: Block, slot: number): number;
  protected abstract save(block: Block, slot: number, value: number): void;
}

export class BitCells extends FlaggedCells {
  constructor(byteOffset: number, length: number) {
    super(byteOffset, length, 1);
  }

  override pack(block: Block, slot: number, count: number, bytes: Uint8Array, at: number): void {
    for (let i = 0; i < count; i++) bytes[at + i] = this.load(block, slot + i);
  }

  override unpack(block: Block, slot: number, count: number, bytes: Uint8Array, at: number): void {
    for (let i = 0; i < count; i++) this.set(block, slot + i, bytes[at + i]!);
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
