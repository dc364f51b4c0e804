// Each function prints a JSON number at `at`, and returns where it ends.
import { shortestFloat } from '../store/rings/storage-types.js';
import { POWERS_OF_TEN } from './powers-of-ten.js';

/** As in -0.0000012345678901234567. */
export const LONGEST_NUMBER = 25;

const ZERO = 0x30;
const MINUS = 0x2d;
const DOT = 0x2e;
const NULL = [0x6e, 0x75, 0x6c, 0x6c];

/** Prints null for what JSON has no number for. */
export function printDouble(buffer: Buffer, at: number, value: number): number {
  if (Number.isFinite(value)) return at + buffer.write(String(value), at, 'latin1');
  for (const byte of NULL) buffer[at++] = byte;
  return at;
}

/** Prints the fewest digits that give the same Float back: 4.7855, not 4.7855000495910645. */
export function printFloat(buffer: Buffer, at: number, value: number): number {
  const float = Math.fround(value);
  const size = Math.abs(float);
  if (size === 0) return printInteger(buffer, at, 0);
  // A sum can be beyond a Float's range.
  if (!Number.isFinite(float)) return printDouble(buffer, at, value);
  if (size < 1e-6 || size >= 1e15) return printDouble(buffer, at, shortestFloat(float));

  if (float < 0) buffer[at++] = MINUS;
  // The fast path for `shortestFloat`. Six digits tell all shorter numbers apart, and nine always suffice.
  let decimals = 5 - Math.floor(Math.log10(size));
  let digits: number;
  for (; ; decimals++) {
    const scale = POWERS_OF_TEN[Math.abs(decimals)]!;
    digits = Math.round(decimals < 0 ? size / scale : size * scale);
    const printed = decimals < 0 ? digits * scale : digits / scale;
    if (Math.fround(printed) !== size) continue;
    if (Number.isInteger(printed)) return printInteger(buffer, at, printed);
    break;
  }
  for (digits |= 0; digits % 10 === 0; decimals--) digits = (digits / 10) | 0;
  const scale = POWERS_OF_TEN[decimals]!;
  const whole = Math.floor(digits / scale);
  at = printInteger(buffer, at, whole);
  buffer[at++] = DOT;
  return printDigits(buffer, at, digits - whole * scale, decimals);
}

/** `value` must be whole, and below 10^18 in size. */
export function printInteger(buffer: Buffer, at: number, value: number): number {
  if (value < 0) buffer[at++] = MINUS;
  const size = Math.abs(value);
  // Nine digits at a time stay within 32-bit arithmetic.
  const high = Math.floor(size / 1e9);
  if (high === 0) return printDigits(buffer, at, size, countDigits(size));
  at = printDigits(buffer, at, high, countDigits(high));
  return printDigits(buffer, at, size - high * 1e9, 9);
}

function countDigits(size: number): number {
  let count = 1;
  while (size >= POWERS_OF_TEN[count]!) count++;
  return count;
}

/** Prints exactly `count` digits of a number below 2^31, with zeros in front. */
function printDigits(buffer: Buffer, at: number, value: number, count: number): number {
  let rest = value | 0;
  for (let place = at + count - 1; place >= at; place--) {
    const tens = (rest / 10) | 0;
    buffer[place] = ZERO + rest - tens * 10;
    rest = tens;
  }
  return at + count;
}
