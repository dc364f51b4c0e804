import { isTrap, loadKernel, type KernelExports } from '../../system/wasm.js';
import { NO_KEY, type KeyTable } from '../line-protocol/key-cache.js';

type Constant = 'INPUT' | 'INPUT_BYTES' | 'MAX_ROWS' | 'KEYS' | 'VALUES' | 'TIMES' | 'OFFSETS';

/** See `kernel/index.ts`. */
interface Exports extends KernelExports<Constant> {
  setSeed(random: number): void;
  learn(parent: number, length: number, mayAdd: boolean): number;
  readRequest(length: number): number;
  readBytes(): number;
}

/** The samples that the kernel has read, in columns. */
export interface Rows {
  /** `NO_KEY` stands for a whole series that needs the slow path. */
  readonly keys: Int32Array;
  readonly values: Float64Array;
  readonly valueBits: BigUint64Array;
  readonly timesSec: Float64Array;
  /** Where each row's series starts, counted from where the kernel started. */
  readonly offsets: Uint32Array;
}

const instantiate = loadKernel('ingest/remote-write');

/** The WebAssembly that numbers the raw bytes of label sets, and reads the series that have known ones. */
export class Kernel implements KeyTable {
  /** `read` overwrites the rows. `learn` keeps them, but may replace this object. */
  rows!: Rows;
  private input!: Uint8Array;
  private readonly inputBytes: number;
  private readonly exports = instantiate({}) as Exports;

  constructor() {
    this.exports.setSeed(Math.random() * 2 ** 32);
    this.inputBytes = this.exports.INPUT_BYTES.value;
    this.createViews();
  }

  learn(parent: number, key: Uint8Array, mayAdd: boolean): number {
    if (key.length > this.inputBytes) return NO_KEY;
    this.input.set(key);
    try {
      return this.exports.learn(parent, key.length, mayAdd);
    } catch (error) {
      // The system has no more memory.
      if (isTrap(error)) return NO_KEY;
      throw error;
    } finally {
      if (this.input.length === 0) this.createViews();
    }
  }

  /** Reads whole fields of a request from `at` on. It reads none if the first is long or damaged. */
  read(request: Buffer, at: number): { rowCount: number; readBytes: number } {
    const rowCount = this.exports.readRequest(request.copy(this.input, 0, at));
    return { rowCount, readBytes: this.exports.readBytes() };
  }

  /** Views of the kernel's memory become empty whenever it grows, and must be created again. */
  private createViews(): void {
    const { memory, INPUT, MAX_ROWS, KEYS, VALUES, TIMES, OFFSETS } = this.exports;
    const { buffer } = memory;
    const length = MAX_ROWS.value;
    this.input = new Uint8Array(buffer, INPUT.value, this.inputBytes);
    this.rows = {
      keys: new Int32Array(buffer, KEYS.value, length),
      values: new Float64Array(buffer, VALUES.value, length),
      valueBits: new BigUint64Array(buffer, VALUES.value, length),
      timesSec: new Float64Array(buffer, TIMES.value, length),
      offsets: new Uint32Array(buffer, OFFSETS.value, length),
    };
  }
}
