// Each function prints at `at`, and returns where its text ends. Digits go out eight at a time, so
// up to seven bytes after that are written over.

const MINUS: u8 = 0x2d;
const ZEROS: u64 = (u64.MAX_VALUE / 0xff) * 0x30;
export const EIGHT_DIGITS: u64 = 100_000_000;

const POWERS = memory.data<u32>([
  1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000,
]);

export function printSign(at: usize, isNegative: bool): usize {
  store<u8>(at, MINUS);
  return at + usize(isNegative);
}

/** `value` must be below 10^16 in size. */
export function printInteger(at: usize, value: i64): usize {
  at = printSign(at, value < 0);
  const size = u64(abs(value));
  const lead = size / EIGHT_DIGITS;
  if (lead === 0) return printNatural(at, u32(size));
  return printEightDigits(printNatural(at, u32(lead)), u32(size - lead * EIGHT_DIGITS));
}

/** `value` must be below 10^8, and gets zeros in front. */
export function printEightDigits(at: usize, value: u32): usize {
  store<u64>(at, inline.always(digitsOf(value)) | ZEROS);
  return at + 8;
}

/** `value` must be below 10^8. */
export function printNatural(at: usize, value: u32): usize {
  const digits = inline.always(digitsOf(value));
  const zeroCount = ctz<u64>(digits | (u64(1) << 56)) >> 3;
  store<u64>(at, (digits | ZEROS) >> (8 * zeroCount));
  return at + 8 - usize(zeroCount);
}

/** Prints a number above 0 as `count` digits, up to 16, and takes the zeros off their end. */
export function printDecimals(at: usize, value: u32, count: i32): usize {
  if (count > 8) {
    store<u64>(at, (digitsOf(value / u32(EIGHT_DIGITS)) | ZEROS) >> (8 * (16 - count)));
    at += count - 8;
    value %= u32(EIGHT_DIGITS);
    count = 8;
  }
  const digits = inline.always(digitsOf(value * load<u32>(POWERS + 4 * (8 - count))));
  store<u64>(at, digits | ZEROS);
  return at + 8 - usize(clz<u64>(digits) >> 3);
}

/**
 * The eight digits of a number below 10^8, one in each byte and the first in the lowest. It is split
 * into fours, pairs and ones, and each step divides all parts at once by multiplying.
 */
function digitsOf(value: u32): u64 {
  const firstFour = value / 10_000;
  const fours = u64(firstFour) | (u64(value - firstFour * 10_000) << 32);
  const hundreds = ((fours * 10_486) >> 20) & 0x7f0000007f;
  const pairs = hundreds | ((fours - hundreds * 100) << 16);
  const tens = ((pairs * 103) >> 10) & 0xf000f000f000f;
  return tens | ((pairs - tens * 10) << 8);
}
