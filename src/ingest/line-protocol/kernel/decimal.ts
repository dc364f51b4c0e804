import { DOT, LETTER_E, LETTER_I, MINUS, PLUS, ZERO } from './characters';
import { byteAt, bytesBefore, everyByte } from './words';

/** So many fit a signed 64-bit integer. */
const MAX_DIGITS: usize = 18;
/** A double holds each power of ten up to this one exactly. */
const MAX_EXPONENT: i32 = 22;
const SPLITTER: f64 = 2 ** 27 + 1;

const POWERS = memory.data<f64>([
  1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17,
  1e18, 1e19, 1e20, 1e21, 1e22,
]);
const WHOLE_POWERS = memory.data<u32>([
  1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000,
]);

/** The number that `scanDecimal` read last. */
export let decimal: f64 = 0;
/** What `scanDigits` adds to. */
let digits: u64 = 0;

/**
 * Reads the numbers that collectors send, rounded as `Number` rounds them. Returns where one ends,
 * or 0 for any other value, which may still be a good one.
 */
export function scanDecimal(start: usize): usize {
  const isNegative = byteAt(start) === MINUS;
  const first = start + usize(isNegative);
  digits = 0;
  const wholeEnd = scanDigits(first);
  if (wholeEnd === first) return 0;
  let at = byteAt(wholeEnd) === DOT ? scanDigits(wholeEnd + 1) : wholeEnd;
  let exponent = at === wholeEnd ? 0 : i32(wholeEnd + 1 - at);
  if (at - first > MAX_DIGITS && at - skipZeros(first) > MAX_DIGITS) return 0;
  const significand = i64(digits);

  if (byteAt(at) === LETTER_I && at === wholeEnd) {
    at++;
  } else if (byteAt(at) === LETTER_E) {
    const sign = byteAt(at + 1);
    const exponentStart = at + (sign === MINUS || sign === PLUS ? 2 : 1);
    digits = 0;
    at = scanDigits(exponentStart);
    if (at === exponentStart || at > exponentStart + 3) return 0;
    exponent += sign === MINUS ? -i32(digits) : i32(digits);
  }
  const size = toDouble(significand, exponent);
  decimal = isNegative ? -size : size;
  return isNaN(size) ? 0 : at;
}

function skipZeros(at: usize): usize {
  while (byteAt(at) === ZERO || byteAt(at) === DOT) at++;
  return at;
}

/** Returns where the digits end. */
function scanDigits(at: usize): usize {
  while (true) {
    const word = load<u64>(at) ^ everyByte(ZERO);
    const count = bytesBefore(((word + everyByte(0x76)) | word) & everyByte(0x80));
    if (count === 0) return at;
    digits = digits * load<u32>(WHOLE_POWERS + 4 * count) + valueOf(word << (64 - 8 * count));
    if (count < 8) return at + count;
    at += 8;
  }
}

/** Joins a word's eight digits into pairs, then fours, then one number. */
function valueOf(word: u64): u64 {
  const pairs = (word * 10 + (word >> 8)) & ((u64.MAX_VALUE / 0xffff) * 0xff);
  const fours = (pairs * 100 + (pairs >> 16)) & 0xffff0000ffff;
  return u32(fours * 10_000 + (fours >> 32));
}

/** The double nearest to `significand` × 10^`exponent`, or NaN where only `Number` can tell. */
function toDouble(significand: i64, exponent: i32): f64 {
  if (abs(exponent) > MAX_EXPONENT) return NaN;
  const power = load<f64>(POWERS + 8 * abs(exponent));
  const high = f64(significand);
  const low = f64(significand - i64(high));
  // Where both operands are exact, the result is rounded once.
  if (exponent >= 0) return low === 0 ? high * power : NaN;

  // Collectors print 17 digits. Those are held as the exact sum of two doubles, which is divided.
  const quotient = high / power;
  const correction = (high - quotient * power - productError(quotient, power) + low) / power;
  // The correction is itself rounded, which matters only next to the midpoint of two doubles.
  const result = quotient + correction * (1 + 1e-9);
  return result === quotient + correction * (1 - 1e-9) ? result : NaN;
}

/** What rounding takes from `a × b`, exactly, by Dekker's method. */
function productError(a: f64, b: f64): f64 {
  const aHigh = a * SPLITTER - (a * SPLITTER - a);
  const bHigh = b * SPLITTER - (b * SPLITTER - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - a * b + aHigh * bLow + aLow * bHigh + aLow * bLow;
}
