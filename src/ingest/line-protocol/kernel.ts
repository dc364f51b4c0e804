import { isTrap, loadKernel, type KernelExports } from '../../system/wasm.js';
import { LF, QUOTE } from './bytes.js';
import type { KeyTable } from './key-cache.js';
import type { TimeScanner } from './time-scanner.js';
import type { ValueScanner } from './value-scanner.js';

type Constant =
  'INPUT' | 'INPUT_BYTES' | 'MAX_FIELDS' | 'KEYS' | 'VALUES' | 'TIMES' | 'LINES' | 'LINE_ENDS';

/** See `kernel/index.ts`. */
interface Exports extends KernelExports<Constant> {
  setSeed(random: number): void;
  learn(parent: number, length: number, mayAdd: boolean): number;
  readLines(root: number, length: number, maxLines: number, nowSec: number): number;
}

/** A body, and the place in it where the kernel starts to read. */
export interface KernelInput {
  /** UTF-8 that ends in a line feed, so no scan for a delimiter runs off its end. */
  readonly bytes: Buffer;
  /** The offset of the next line. */
  readonly at: number;
  /** The parent of each line's first key. It is `NO_KEY` if the cache had no room for it. */
  readonly clusterKey: number;
  /** These read the values and timestamps whose form is too rare for the kernel to know. */
  readonly values: ValueScanner;
  readonly times: TimeScanner;
  /** The time that all lines without a timestamp get. */
  readonly defaultTimeMs: number;
}

/** The fields that the kernel has read, in columns. The next call overwrites them. */
export interface Fields {
  readonly keys: Int32Array;
  /** NaN for a string. */
  readonly values: Float64Array;
  readonly timesSec: Float64Array;
  /** Each field's line, counted from 0. */
  readonly lines: Int32Array;
  /** By line: how many bytes were read up to its end. */
  readonly lineEnds: Int32Array;
}

const instantiate = loadKernel('ingest/line-protocol');

/** The WebAssembly that numbers raw keys, and reads the lines whose keys it knows. */
export class Kernel implements KeyTable {
  /** The largest number of bytes that one call can take. */
  readonly inputBytes: number;
  fields!: Fields;
  private input!: Uint8Array;
  private readonly exports: Exports;
  /** It is set only while `read` runs, for the scanners that the kernel calls back. */
  private context: KernelInput | undefined = undefined;
  private scanned = NaN;

  constructor() {
    this.exports = instantiate({
      scanValue: this.scanValue.bind(this),
      scanTime: this.scanTime.bind(this),
      scanned: () => this.scanned,
    }) as Exports;
    this.exports.setSeed(Math.random() * 2 ** 32);
    this.inputBytes = this.exports.INPUT_BYTES.value;
    this.createViews();
  }

  learn(parent: number, key: Uint8Array, mayAdd: boolean): number {
    if (key.length > this.inputBytes) return -1;
    this.input.set(key);
    try {
      return this.exports.learn(parent, key.length, mayAdd);
    } catch (error) {
      // The system has no more memory.
      if (isTrap(error)) return -1;
      throw error;
    } finally {
      if (this.input.length === 0) this.createViews();
    }
  }

  /** Reads from `context.at` towards `stop` into `fields`, and returns their number. */
  read(context: KernelInput, stop: number, maxLines: number): number {
    const { bytes, at, clusterKey, defaultTimeMs } = context;
    bytes.copy(this.input, 0, at, stop);
    this.context = context;
    const count = this.exports.readLines(clusterKey, stop - at, maxLines, defaultTimeMs / 1000);
    this.context = undefined;
    return count;
  }

  /** Views of the kernel's memory become empty whenever it grows, and must be created again. */
  private createViews(): void {
    const { memory, INPUT, MAX_FIELDS, KEYS, VALUES, TIMES, LINES, LINE_ENDS } = this.exports;
    const { buffer } = memory;
    const length = MAX_FIELDS.value;
    this.input = new Uint8Array(buffer, INPUT.value, this.inputBytes);
    this.fields = {
      keys: new Int32Array(buffer, KEYS.value, length),
      values: new Float64Array(buffer, VALUES.value, length),
      timesSec: new Float64Array(buffer, TIMES.value, length),
      lines: new Int32Array(buffer, LINES.value, length),
      lineEnds: new Int32Array(buffer, LINE_ENDS.value, length),
    };
  }

  private scanValue(offset: number): number {
    const { bytes, values, at } = this.context!;
    const start = at + offset;
    // A string that goes on in the next line is left to the slow path.
    const end = values.scan(start, bytes[start] === QUOTE ? bytes.indexOf(LF, start) : start);
    this.scanned = values.type === 'string' ? NaN : values.value;
    return end < 0 ? -1 : end - at;
  }

  private scanTime(offset: number): number {
    const { times, at } = this.context!;
    const end = times.scan(at + offset);
    this.scanned = times.timeSec;
    return end < 0 ? -1 : end - at;
  }
}
