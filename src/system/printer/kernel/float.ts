import { printDecimals, printNatural, printSign } from './digits';

const DOT: u8 = 0x2e;
const HIDDEN_BIT: u32 = 1 << 23;
/** With more, a product in `printUsualFloat` would not fit. It leaves the sizes from 2^-12 to 2^23. */
const MAX_SHIFT: u32 = 35;

const POWERS = memory.data<u64>([
  1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000, 1_000_000_000,
  10_000_000_000, 100_000_000_000,
]);

/** A power of two is not usual, as its neighbours are at different distances. */
export function isUsualFloat(bits: u32): bool {
  return shiftOf(bits) - 1 < MAX_SHIFT && significandOf(bits) !== HIDDEN_BIT;
}

/** Prints the fewest digits that give the same Float back: 4.7855, not 4.7855000495910645. */
export function printUsualFloat(at: usize, bits: u32): usize {
  const shift = u64(shiftOf(bits));
  const significand = u64(significandOf(bits));
  const whole = significand >> shift;
  const fraction = significand - (whole << shift);
  at = inline.always(printNatural(printSign(at, i32(bits) < 0), u32(whole)));
  if (fraction === 0) return at;

  // So many decimals tell this Float from its neighbours. 1233 / 4096 is the logarithm of two.
  const decimals = ((i32(shift) * 1233) >> 12) + 1;
  const scale = load<u64>(POWERS + 8 * decimals);
  // The decimals that give this Float lie after `low` and up to `high`, which are at most ten apart.
  // So only one of them can end in a zero, and if one does, it is the shortest.
  const scaled = fraction * scale;
  const low = u32((scaled - scale / 2) >> shift);
  const high = u32((scaled + scale / 2 - 1) >> shift);
  const round = high - (high % 10);
  const nearest = u32((scaled + (u64(1) << (shift - 1))) >> shift);
  store<u8>(at, DOT);
  return inline.always(printDecimals(at + 1, select<u32>(round, nearest, round > low), decimals));
}

/** A Float's size is its significand, divided by two so many times. */
function shiftOf(bits: u32): u32 {
  return 150 - ((bits >> 23) & 0xff);
}

function significandOf(bits: u32): u32 {
  return (bits & (HIDDEN_BIT - 1)) | HIDDEN_BIT;
}
