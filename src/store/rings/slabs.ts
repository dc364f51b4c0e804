/** Numbers that each block has beside its cells. Eight of them fill one cache line. */
export const STATE_LENGTH = 8;
/** Where a block's raw ring starts, and how many samples it has. */
export const CURSOR_LENGTH = 2;

/** A slab has one page mark for so many bytes. The smallest page, of `Bit` cells, has twice as many. */
const BYTES_PER_MARK = 512;
const MIN_SLAB_BYTES = 64 * 1024;
/**
 * V8 collects its whole heap for each 64 MB of new buffers, so a large store needs large slabs. But a
 * slab is freed only as a whole, so the largest is this share of the limit, within these bounds.
 */
const MAX_SLAB = { share: 1 / 32, leastBytes: 32 * 1024 * 1024, mostBytes: 512 * 1024 * 1024 };

/** One series' share of a slab. Its bytes are left as the last owner had them. */
export interface Block {
  readonly slab: Slab;
  readonly index: number;
}

/**
 * One ring's part of every block. A slab holds the first ring of all its series, then the second,
 * and so on. Writes then stay within few pages, and finding a page is the costliest part of a write.
 */
export class Region {
  /** A multiple of 8, as is `offset`, so that every view of the slab can address the region. */
  readonly bytes: number;

  /** `offset` is the size of the regions before this one. */
  constructor(
    private readonly offset: number,
    bytes: number,
  ) {
    this.bytes = Math.ceil(bytes / 8) * 8;
  }

  /** Where the block's part starts in its slab, in bytes. */
  of(block: Block): number {
    return block.slab.capacity * this.offset + block.index * this.bytes;
  }

  /** Where the marks of the block's pages start in its slab's `pageMarks`. */
  firstMarkOf(block: Block): number {
    return Math.floor(this.of(block) / BYTES_PER_MARK);
  }
}

/** What the blocks of one slab have in common. */
export interface Shape {
  /** The size of all regions together. */
  readonly bytes: number;
  /** Equal for two shapes whose regions have the same sizes. */
  readonly key: string;
}

/** One large buffer, cut into blocks of one shape and seen through a view for each cell type. */
export class Slab {
  readonly float32: Float32Array;
  readonly float64: Float64Array;
  readonly int8: Int8Array;
  readonly int16: Int16Array;
  readonly int32: Int32Array;
  readonly uint8: Uint8Array;
  readonly uint16: Uint16Array;
  readonly uint32: Uint32Array;
  readonly view: DataView;
  /** Kept apart from the cells, so that series written in turn find theirs side by side. */
  readonly state: Float64Array;
  /** See `SampleRing`. Those of a block are 0 when it is handed out. */
  readonly cursors: Int32Array;
  /** 1 for each page of a long ring that counts as empty. See `BlankPages`. */
  readonly pageMarks: Uint8Array;

  readonly capacity: number;
  /** Blocks from this index on have never been handed out. */
  private untouched = 0;
  private readonly returned: number[] = [];

  constructor(
    readonly buffer: ArrayBuffer,
    readonly shape: Shape,
  ) {
    this.float32 = new Float32Array(buffer);
    this.float64 = new Float64Array(buffer);
    this.int8 = new Int8Array(buffer);
    this.int16 = new Int16Array(buffer);
    this.int32 = new Int32Array(buffer);
    this.uint8 = new Uint8Array(buffer);
    this.uint16 = new Uint16Array(buffer);
    this.uint32 = new Uint32Array(buffer);
    this.view = new DataView(buffer);
    this.capacity = Math.floor(buffer.byteLength / shape.bytes);
    this.state = new Float64Array(this.capacity * STATE_LENGTH);
    this.cursors = new Int32Array(this.capacity * CURSOR_LENGTH);
    this.pageMarks = new Uint8Array(Math.ceil(buffer.byteLength / BYTES_PER_MARK));
  }

  get isEmpty(): boolean {
    return this.returned.length === this.untouched;
  }

  get isFull(): boolean {
    return this.returned.length === 0 && this.untouched === this.capacity;
  }

  take(): Block {
    return { slab: this, index: this.returned.pop() ?? this.untouched++ };
  }

  giveBack(block: Block): void {
    this.cursors.fill(0, block.index * CURSOR_LENGTH, (block.index + 1) * CURSOR_LENGTH);
    this.returned.push(block.index);
  }
}

/** The slabs of one shape. */
interface Pool {
  bytes: number;
  readonly withRoom: Set<Slab>;
}

/** Hands out blocks, and uses the returned ones again. */
export class Slabs {
  private readonly pools = new Map<string, Pool>();
  /** Emptied buffers: the next slab of any shape takes one, unless the collector was first. */
  private spares: WeakRef<ArrayBuffer>[] = [];

  private readonly maxSlabBytes: number;

  /** `limitBytes` is the most that all blocks together may take. */
  constructor(limitBytes = 0) {
    const { share, leastBytes, mostBytes } = MAX_SLAB;
    this.maxSlabBytes = Math.min(Math.max(limitBytes * share, leastBytes), mostBytes);
  }

  /** Throws a RangeError when the system has no memory. */
  allocate(shape: Shape): Block {
    const pool = this.poolOf(shape);
    let slab = pool.withRoom.values().next().value;
    if (slab === undefined) {
      slab = new Slab(this.takeSpare(shape.bytes) ?? this.newBuffer(pool, shape.bytes), shape);
      pool.bytes += slab.buffer.byteLength;
      pool.withRoom.add(slab);
    }
    const block = slab.take();
    if (slab.isFull) pool.withRoom.delete(slab);
    return block;
  }

  release(block: Block): void {
    const { slab } = block;
    const pool = this.poolOf(slab.shape);
    slab.giveBack(block);
    if (!slab.isEmpty) {
      pool.withRoom.add(slab);
      return;
    }
    pool.withRoom.delete(slab);
    pool.bytes -= slab.buffer.byteLength;
    this.spares.push(new WeakRef(slab.buffer));
  }

  private poolOf({ key }: Shape): Pool {
    let pool = this.pools.get(key);
    if (pool === undefined) this.pools.set(key, (pool = { bytes: 0, withRoom: new Set() }));
    return pool;
  }

  private takeSpare(blockBytes: number): ArrayBuffer | undefined {
    this.spares = this.spares.filter((spare) => spare.deref() !== undefined);
    const index = this.spares.findIndex((spare) => spare.deref()!.byteLength >= blockBytes);
    return index < 0 ? undefined : this.spares.splice(index, 1)[0]!.deref();
  }

  /** Each slab doubles its pool, so ten series cost little and a million need few slabs. */
  private newBuffer(pool: Pool, blockBytes: number): ArrayBuffer {
    const wanted = Math.min(Math.max(pool.bytes, MIN_SLAB_BYTES), this.maxSlabBytes);
    return new ArrayBuffer(Math.ceil(wanted / blockBytes) * blockBytes);
  }
}
