import { isTrap, type KernelExports } from '../../system/wasm.js';
import { NO_KEY, type KeyTable } from './key-cache.js';

/** What each kernel with a table of keys exports, with the names of its further constants. */
export type KeyExports<Constant extends string> = KernelExports<
  Constant | 'INPUT' | 'INPUT_BYTES'
> & {
  setSeed(random: number): void;
  learn(parent: number, length: number, mayAdd: boolean): number;
};

/** WebAssembly that numbers raw keys, and reads the input whose keys it knows into `columns`. */
export abstract class KeyKernel<Exports extends KeyExports<never>, Columns> implements KeyTable {
  /** The largest number of bytes that one call can take. */
  readonly inputBytes: number;
  /** Each read overwrites them. `learn` keeps them, but may replace this object. */
  columns!: Columns;
  protected input!: Uint8Array;

  constructor(protected readonly exports: Exports) {
    exports.setSeed(Math.random() * 2 ** 32);
    this.inputBytes = exports.INPUT_BYTES.value;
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

  protected abstract createColumns(memory: ArrayBuffer): Columns;

  /** Views of the kernel's memory become empty whenever it grows, and must be created again. */
  private createViews(): void {
    const { memory, INPUT } = this.exports;
    this.input = new Uint8Array(memory.buffer, INPUT.value, this.inputBytes);
    this.columns = this.createColumns(memory.buffer);
  }
}
