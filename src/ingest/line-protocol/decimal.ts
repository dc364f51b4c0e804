import { POWERS_OF_TEN } from '../../system/powers-of-ten.js';

/** A number below this can take one more digit and stay exact. */
export const ROOM_FOR_DIGIT = 1e14;

const MOST_TAIL_DIGITS = 7;
const SPLITTER = 2 ** 27 + 1;

/**
 * The double nearest to (`head` followed by the `tailDigits` digits of `tail`) × 10^`exponent`,
 * or NaN where only `Number` can tell. `head` has at most 15 digits.
 */
export function toDouble(head: number, tail: number, tailDigits: number, exponent: number): number {
  if (exponent < -22 || exponent > 22) return NaN;
  if (tailDigits === 0) {
    // Both operands are exact, so the result is rounded once.
    return exponent < 0 ? head / POWERS_OF_TEN[-exponent]! : head * POWERS_OF_TEN[exponent]!;
  }
  if (tailDigits > MOST_TAIL_DIGITS || exponent > 0) return NaN;

  // Collectors print 17 digits. Hold those as the exact sum of two doubles, and divide that.
  const shift = POWERS_OF_TEN[tailDigits]!;
  const divisor = POWERS_OF_TEN[-exponent]!;
  const high = head * shift;
  const low = productError(head, shift) + tail;
  const quotient = high / divisor;
  const correction = (high - quotient * divisor - productError(quotient, divisor) + low) / divisor;
  // The correction is itself rounded, which matters only next to the midpoint of two doubles.
  const result = quotient + correction * (1 + 1e-9);
  return result === quotient + correction * (1 - 1e-9) ? result : NaN;
}

/** What rounding takes from `a × b`, exactly, by Dekker's method. */
function productError(a: number, b: number): number {
  const aHigh = a * SPLITTER - (a * SPLITTER - a);
  const bHigh = b * SPLITTER - (b * SPLITTER - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - a * b + aHigh * bLow + aLow * bHigh + aLow * bLow;
}
