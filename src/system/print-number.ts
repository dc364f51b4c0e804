// Each function prints a JSON number at `at`, and returns where it ends. Digits go out four at a
// time, so up to `LONGEST_NUMBER` bytes may be written over, however short the number is.
import { shortestFloat } from '../store/rings/storage-types.js';
import { POWERS_OF_TEN } from './powers-of-ten.js';

/** As in -0.0000012345678901234567. */
export const LONGEST_NUMBER = 25;

const MINUS = 0x2d;
const DOT = 0x2e;

/** From 0000 to 9999, each as the four bytes of a little-endian word. */
export const DIGITS = Int32Array.from({ length: 10_000 }, (_, n) =>
  Buffer.from(String(n).padStart(4, '0')).readInt32LE(),
);

const FLOAT = new Float32Array(1);
const FLOAT_BITS = new Int32Array(FLOAT.buffer);
/** By a Float's exponent bits: half the distance to its neighbours, and decimals that always suffice. */
const HALF_GAPS = Float64Array.from({ length: 256 }, (_, exponent) => 2 ** (exponent - 151));
const DECIMALS = Int32Array.from(HALF_GAPS, (half) => Math.floor(-Math.log10(2 * half)) + 1);

/** Prints null for what JSON has no number for. */
export function printDouble(view: DataView, at: number, value: number): number {
  if (Number.isSafeInteger(value)) return printInteger(view, at, value);
  const text = Number.isFinite(value) ? String(value) : 'null';
  for (let index = 0; index < text.length; index++) view.setUint8(at++, text.charCodeAt(index));
  return at;
}

/** Prints the fewest digits that give the same Float back: 4.7855, not 4.7855000495910645. */
export function printFloat(view: DataView, at: number, value: number): number {
  FLOAT[0] = value;
  const size = Math.abs(FLOAT[0]);
  const bits = FLOAT_BITS[0]!;
  // Below a power of two, Floats are closer together than above it.
  if (!(size >= 2 ** -12 && size < 2 ** 23) || (bits & 0x7fffff) === 0) {
    return printOtherFloat(view, at, value);
  }

  // The fast path for `shortestFloat`, in which every product is exact. The fractions that give
  // this Float lie after `low` and up to `high`; digits go for as long as one is left between them.
  if (bits < 0) view.setUint8(at++, MINUS);
  const whole = size | 0;
  at = printNatural(view, at, whole);
  const fraction = size - whole;
  if (fraction === 0) return at;
  const exponent = (bits >> 23) & 0xff;
  let decimals = DECIMALS[exponent]!;
  const scale = POWERS_OF_TEN[decimals]!;
  let low = ((fraction - HALF_GAPS[exponent]!) * scale) | 0;
  let high = Math.ceil((fraction + HALF_GAPS[exponent]!) * scale - 1) | 0;
  for (; ((high / 10) | 0) > ((low / 10) | 0); decimals--) {
    high = (high / 10) | 0;
    low = (low / 10) | 0;
  }
  view.setUint8(at, DOT);
  return printDigits(view, at + 1, (fraction * POWERS_OF_TEN[decimals]! + 0.5) | 0, decimals);
}

function printOtherFloat(view: DataView, at: number, value: number): number {
  const float = Math.fround(value);
  const size = Math.abs(float);
  // A sum can be beyond a Float's range.
  if (!Number.isFinite(float)) return printDouble(view, at, value);
  if (size < 2 ** 24 && Number.isInteger(size * 256)) return printDouble(view, at, float);
  if (size < 1e6 || size >= 1e15) return printDouble(view, at, shortestFloat(float));
  // As for counts of bytes. Six digits tell all shorter numbers apart, and nine always suffice.
  for (let zeros = Math.floor(Math.log10(size)) - 5; ; zeros--) {
    const scale = POWERS_OF_TEN[zeros]!;
    const printed = Math.round(float / scale) * scale;
    if (Math.fround(printed) === float) return printInteger(view, at, printed);
  }
}

/** `value` must be whole, and below 10^16 in size. */
export function printInteger(view: DataView, at: number, value: number): number {
  if (value < 0) view.setUint8(at++, MINUS);
  const size = Math.abs(value);
  const high = Math.floor(size / 1e8);
  if (high === 0) return printNatural(view, at, size | 0);
  return printDigits(view, printNatural(view, at, high | 0), (size - high * 1e8) | 0, 8);
}

/** `value` must be below 10^8. */
function printNatural(view: DataView, at: number, value: number): number {
  const lead = value < 10_000 ? value : (value / 10_000) | 0;
  const count = 1 + Number(lead > 9) + Number(lead > 99) + Number(lead > 999);
  view.setInt32(at, DIGITS[lead]! >>> (32 - 8 * count), true);
  if (value < 10_000) return at + count;
  view.setInt32(at + count, DIGITS[value - lead * 10_000]!, true);
  return at + count + 4;
}

/** Prints exactly `count` digits of a number below 2^31, with zeros in front. */
function printDigits(view: DataView, at: number, value: number, count: number): number {
  if (count <= 4) {
    view.setInt32(at, DIGITS[value]! >>> (32 - 8 * count), true);
    return at + count;
  }
  const lead = (value / 10_000) | 0;
  at = printDigits(view, at, lead, count - 4);
  view.setInt32(at, DIGITS[value - lead * 10_000]!, true);
  return at + 4;
}
