// Codes a column of whole numbers. That is most of the work of sealing, merging and reading a chunk,
// so a kernel with 64-bit integers does it. `../kernel/index.ts` has the method.
import { loadKernel, type KernelExports } from '../../../system/wasm.js';
import { MalformedError, type BitReader, type BitWriter } from './bits.js';

/** Numbers must be smaller than this, so that every error has at most 53 bits. */
export const MAX_MAGNITUDE = 2 ** 48;

interface Exports extends KernelExports<'NUMBERS' | 'MAX_LENGTH' | 'STREAM' | 'STREAM_BYTES'> {
  write(length: number, firstBit: number): number;
  read(length: number, firstBit: number, endBit: number): number;
}

const kernel = loadKernel('persistence/blocks')({}) as Exports;
// The kernel's memory never grows, so these stay valid.
const { buffer } = kernel.memory;
const NUMBERS = new Float64Array(buffer, kernel.NUMBERS.value, kernel.MAX_LENGTH.value);
const STREAM = new Uint8Array(buffer, kernel.STREAM.value, kernel.STREAM_BYTES.value);

/** `length` must be at least 1. */
export function writeIntegers(bits: BitWriter, numbers: Float64Array, length: number): void {
  NUMBERS.set(numbers.subarray(0, length));
  bits.putStream(STREAM, kernel.write(length, bits.bitOffset));
}

export function readIntegers(bits: BitReader, numbers: Float64Array, length: number): void {
  const { rest } = bits;
  const firstBit = bits.position & 7;
  STREAM.set(rest);
  const endBit = kernel.read(length, firstBit, 8 * rest.length);
  if (endBit < 0) throw new MalformedError('a group has an unknown predictor');
  bits.position += endBit - firstBit;
  bits.checkEnd();
  numbers.set(NUMBERS.subarray(0, length));
}
