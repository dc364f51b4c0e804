// Prints numbers as JSON, each after a comma. The text that is returned holds until the next call.
import { shortestFloat } from '../../base/floats.js';
import { POWERS_OF_TEN } from '../powers-of-ten.js';
import { loadKernel, type KernelExports } from '../wasm.js';

/** See `kernel/index.ts`. */
interface Exports extends KernelExports<'MAX_VALUES' | 'VALUES' | 'TEXT'> {
  printNumbers(count: number, areFloats: boolean): number;
  printPoints(
    count: number,
    areFloats: boolean,
    dropsNulls: boolean,
    firstTime: number,
    step: number,
  ): number;
}

export interface PointStyle {
  /** Floats get the shortest digits that give the Float back. */
  readonly areFloats: boolean;
  readonly dropsNulls: boolean;
  readonly unit: 's' | 'ms';
}

const kernel = loadKernel('system/printer')({ shorten, printPlainly }) as Exports;

/** The most that can be printed at once. */
export const MAX_VALUES = kernel.MAX_VALUES.value;

// The kernel's memory never grows, so these stay valid.
const MEMORY = new Uint8Array(kernel.memory.buffer);
const VALUES = new Float64Array(kernel.memory.buffer, kernel.VALUES.value, MAX_VALUES);
const TEXT = kernel.TEXT.value;

export function printNumbers(values: Float64Array, areFloats: boolean): Uint8Array {
  VALUES.set(values);
  return MEMORY.subarray(TEXT, kernel.printNumbers(values.length, areFloats));
}

/** Prints each value as `[value,time]`. */
export function printPoints(
  values: Float64Array,
  firstSec: number,
  stepSec: number,
  { areFloats, dropsNulls, unit }: PointStyle,
): Uint8Array {
  const scale = unit === 's' ? 1 : 1000;
  VALUES.set(values);
  return MEMORY.subarray(
    TEXT,
    kernel.printPoints(values.length, areFloats, dropsNulls, firstSec * scale, stepSec * scale),
  );
}

/** `shortestFloat`, with quicker ways for whole numbers. */
function shorten(value: number): number {
  const float = Math.fround(value);
  const size = Math.abs(float);
  // A sum can be beyond a Float's range.
  if (!Number.isFinite(float)) return value;
  if (size < 2 ** 24 && Number.isInteger(size * 256)) return float;
  if (size < 1e6 || size >= 1e15) return shortestFloat(float);
  // As for counts of bytes. Six digits tell all shorter numbers apart, and nine always suffice.
  for (let zeros = Math.floor(Math.log10(size)) - 5; ; zeros--) {
    const scale = POWERS_OF_TEN[zeros]!;
    const short = Math.round(float / scale) * scale;
    if (Math.fround(short) === float) return short;
  }
}

function printPlainly(at: number, value: number): number {
  const text = String(value);
  for (let index = 0; index < text.length; index++) MEMORY[at++] = text.charCodeAt(index);
  return at;
}
