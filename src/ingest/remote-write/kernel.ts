import { loadKernel } from '../../system/wasm.js';
import { KeyKernel, type KeyExports } from '../line-protocol/key-kernel.js';
import type { Rows } from '../line-protocol/known-rows.js';

type Constant = 'MAX_ROWS' | 'KEYS' | 'VALUES' | 'TIMES' | 'OFFSETS';

/** See `kernel/index.ts`. */
interface Exports extends KeyExports<Constant> {
  readRequest(length: number): number;
  readBytes(): number;
}

/** A row for each sample. One with `NO_KEY` stands for a whole series that needs the slow path. */
interface SampleRows extends Rows {
  readonly valueBits: BigUint64Array;
  /** Where each row's series starts, counted from where the kernel started. */
  readonly offsets: Uint32Array;
}

const instantiate = loadKernel('ingest/remote-write');

/** The WebAssembly that numbers the raw bytes of label sets, and reads the series that have known ones. */
export class Kernel extends KeyKernel<Exports, SampleRows> {
  constructor() {
    super(instantiate({}) as Exports);
  }

  /** Reads whole fields of a request from `at` on. It reads none if the first is long or damaged. */
  read(request: Buffer, at: number): { rowCount: number; readBytes: number } {
    const rowCount = this.exports.readRequest(request.copy(this.input, 0, at));
    return { rowCount, readBytes: this.exports.readBytes() };
  }

  protected createColumns(buffer: ArrayBuffer): SampleRows {
    const { MAX_ROWS, KEYS, VALUES, TIMES, OFFSETS } = this.exports;
    const length = MAX_ROWS.value;
    return {
      keys: new Int32Array(buffer, KEYS.value, length),
      values: new Float64Array(buffer, VALUES.value, length),
      valueBits: new BigUint64Array(buffer, VALUES.value, length),
      timesSec: new Float64Array(buffer, TIMES.value, length),
      offsets: new Uint32Array(buffer, OFFSETS.value, length),
    };
  }
}
