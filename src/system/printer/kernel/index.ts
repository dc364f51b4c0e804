// Prints numbers as JSON. This folder is AssemblyScript, which is compiled to WebAssembly for its
// 64-bit integers. `../printer.ts` is the other side.
import { EIGHT_DIGITS, printEightDigits, printInteger } from './digits';
import { isUsualFloat, printUsualFloat } from './float';

// The plain code, for what is rare: the shortest number that gives a Float, and a double's text.
declare function shorten(value: f64): f64;
declare function printPlainly(at: usize, value: f64): usize;

const COMMA: u8 = 0x2c;
const OPEN: u8 = 0x5b;
const CLOSE: u8 = 0x5d;
const NULL: u32 = 0x6c6c756e;
/** As in `,[-0.0000012345678901234567,-1234567890123456]`. */
const MAX_POINT_BYTES: usize = 46;

export const MAX_VALUES: usize = 512;
export const VALUES = heap.alloc(MAX_VALUES * 8);
export const TEXT = heap.alloc(MAX_VALUES * MAX_POINT_BYTES + 8);

/** Prints `VALUES` into `TEXT`, each after a comma, and returns where they end. */
export function printNumbers(count: usize, areFloats: bool): usize {
  let at = TEXT;
  for (let index: usize = 0; index < count; index++) {
    store<u8>(at, COMMA);
    at = printValue(at + 1, load<f64>(VALUES + 8 * index), areFloats);
  }
  return at;
}

/** The same for `[value,time]`. The times must be whole. */
export function printPoints(
  count: usize,
  areFloats: bool,
  dropsNulls: bool,
  firstTime: f64,
  step: f64,
): usize {
  let at = TEXT;
  // Times are printed as two numbers. The first is the same from `leadFrom` on, so its text is kept.
  let leadFrom: i64 = i64.MIN_VALUE;
  let leadText: u64 = 0;
  let leadLength: usize = 0;
  for (let index: usize = 0, time = i64(firstTime); index < count; index++, time += i64(step)) {
    const value = load<f64>(VALUES + 8 * index);
    if (dropsNulls && isNaN(value)) continue;
    store<u8>(at, COMMA);
    store<u8>(at + 1, OPEN);
    at = inline.always(printValue(at + 2, value, areFloats));
    store<u8>(at++, COMMA);
    if (u64(time - leadFrom) < EIGHT_DIGITS) {
      store<u64>(at, leadText);
      at = inline.always(printEightDigits(at + leadLength, u32(time - leadFrom)));
    } else {
      const end = printInteger(at, time);
      if (time >= i64(EIGHT_DIGITS)) {
        leadFrom = time - (time % i64(EIGHT_DIGITS));
        leadText = load<u64>(at);
        leadLength = end - at - 8;
      }
      at = end;
    }
    store<u8>(at++, CLOSE);
  }
  return at;
}

/** Prints null for what JSON has no number for. */
function printValue(at: usize, value: f64, isFloat: bool): usize {
  const bits = reinterpret<u32>(f32(value));
  if (isFloat && isUsualFloat(bits)) return inline.always(printUsualFloat(at, bits));
  if (!isFinite(value)) {
    store<u32>(at, NULL);
    return at + 4;
  }
  const short = isFloat && value !== 0 ? shorten(value) : value;
  const isSafeInteger = short === trunc(short) && abs(short) <= f64.MAX_SAFE_INTEGER;
  return isSafeInteger ? printInteger(at, i64(short)) : printPlainly(at, short);
}
