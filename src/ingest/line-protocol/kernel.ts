import { isTrap, loadKernel, type KernelExports } from '../../system/wasm.js';
import { LF, QUOTE } from './bytes.js';
import type { LineContext } from './line-context.js';

type Constant =
  'INPUT' | 'INPUT_BYTES' | 'MAX_FIELDS' | 'KEYS' | 'VALUES' | 'TIMES' | 'LINES' | 'LINE_ENDS';

/** See `kernel/index.ts`. */
interface Exports extends KernelExports<Constant> {
  setSeed(random: number): void;
  learn(parent: number, length: number, mayAdd: boolean): number;
  readLines(root: number, length: number, mostLines: number, nowSec: number): number;
}

/** What the kernel has read. It holds until the next call. */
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
export class Kernel {
  /** The most that it takes at once. */
  readonly inputBytes: number;
  fields!: Fields;
  private input!: Uint8Array;
  private readonly exports: Exports;
  /** Only during `read`. */
  private context: LineContext | undefined = undefined;
  private scanned = NaN;

  constructor() {
    this.exports = instantiate({
      scanValue: this.scanValue.bind(this),
      scanTime: this.scanTime.bind(this),
      scanned: () => this.scanned,
    }) as Exports;
    this.exports.setSeed(Math.random() * 2 ** 32);
    this.inputBytes = this.exports.INPUT_BYTES.value;
    this.look();
  }

  /** The key's number, or -1 if it is new and may not or cannot be added. It must not be empty. */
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
      if (this.input.length === 0) this.look();
    }
  }

  /** Reads from `context.at` towards `stop` into `fields`, and returns their number. */
  read(context: LineContext, stop: number, mostLines: number): number {
    const { bytes, at, clusterKey, nowMs } = context;
    bytes.copy(this.input, 0, at, stop);
    this.context = context;
    const count = this.exports.readLines(clusterKey, stop - at, mostLines, nowMs / 1000);
    this.context = undefined;
    return count;
  }

  /** Makes the views, which end whenever the memory grows. */
  private look(): void {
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
