import { loadKernel } from '../../system/wasm.js';
import { LF, QUOTE } from './bytes.js';
import { KeyKernel, type KeyExports } from './key-kernel.js';
import type { TimeScanner } from './time-scanner.js';
import type { ValueScanner } from './value-scanner.js';

type Constant = 'MAX_FIELDS' | 'KEYS' | 'VALUES' | 'TIMES' | 'LINES' | 'LINE_ENDS';

/** See `kernel/index.ts`. */
interface Exports extends KeyExports<Constant> {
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
export class Kernel extends KeyKernel<Exports, Fields> {
  /** It is set only while `read` runs, for the scanners that the kernel calls back. */
  private context: KernelInput | undefined = undefined;
  private scanned = NaN;

  constructor() {
    super(
      instantiate({
        scanValue: (offset: number) => this.scanValue(offset),
        scanTime: (offset: number) => this.scanTime(offset),
        scanned: () => this.scanned,
      }) as Exports,
    );
  }

  /** Reads from `context.at` towards `stop` into `columns`, and returns their number. */
  read(context: KernelInput, stop: number, maxLines: number): number {
    const { bytes, at, clusterKey, defaultTimeMs } = context;
    bytes.copy(this.input, 0, at, stop);
    this.context = context;
    const count = this.exports.readLines(clusterKey, stop - at, maxLines, defaultTimeMs / 1000);
    this.context = undefined;
    return count;
  }

  protected createColumns(buffer: ArrayBuffer): Fields {
    const { MAX_FIELDS, KEYS, VALUES, TIMES, LINES, LINE_ENDS } = this.exports;
    const length = MAX_FIELDS.value;
    return {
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
