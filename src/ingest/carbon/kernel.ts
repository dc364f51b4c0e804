import { loadKernel } from '../../system/wasm.js';
import { LF } from '../line-protocol/bytes.js';
import { KeyKernel, type KeyExports } from '../line-protocol/key-kernel.js';
import type { Rows } from '../line-protocol/known-rows.js';
import { toSeconds } from './parse-line.js';

type Constant = 'MAX_ROWS' | 'KEYS' | 'VALUES' | 'TIMES' | 'OFFSETS' | 'KEY_LENGTHS';

/** See `kernel/index.ts`. */
interface Exports extends KeyExports<Constant> {
  readLines(length: number): number;
}

/** A row for each line that is not empty. */
interface LineRows extends Rows {
  readonly offsets: Uint32Array;
  /** It is 0 for a line whose form the kernel does not know. Any other has its value and its time. */
  readonly keyLengths: Uint32Array;
}

const instantiate = loadKernel('ingest/carbon');

/** The WebAssembly that numbers the raw bytes of Carbon's names, and reads lines. */
export class Kernel extends KeyKernel<Exports, LineRows> {
  private nowSec = NaN;

  constructor() {
    super(instantiate({ toSeconds: (time: number) => toSeconds(time) ?? this.nowSec }) as Exports);
  }

  /** Reads whole lines, which must be shorter than `inputBytes`. Returns the number of rows. */
  read(lines: Buffer, nowSec: number): number {
    this.nowSec = nowSec;
    this.input.set(lines);
    this.input[lines.length] = LF;
    return this.exports.readLines(lines.length + 1);
  }

  protected createColumns(memory: ArrayBuffer): LineRows {
    const { MAX_ROWS, KEYS, VALUES, TIMES, OFFSETS, KEY_LENGTHS } = this.exports;
    return {
      keys: new Int32Array(memory, KEYS.value, MAX_ROWS.value),
      keyLengths: new Uint32Array(memory, KEY_LENGTHS.value, MAX_ROWS.value),
      offsets: new Uint32Array(memory, OFFSETS.value, MAX_ROWS.value),
      values: new Float64Array(memory, VALUES.value, MAX_ROWS.value),
      timesSec: new Float64Array(memory, TIMES.value, MAX_ROWS.value),
    };
  }
}
