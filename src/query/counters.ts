// What a counter's samples say of its rise.

export interface RiseOptions {
  /** Whether a row gets the rise in a second, and not its share of the rise. */
  readonly isRate: boolean;
  /** Whether a fall is a change like any other, and not a restart. */
  readonly keepsFalls?: boolean;
  /** The value after which the counter wraps, and the one from which it restarts. */
  readonly max?: number;
  readonly min?: number;
}

/** A double has this many decimal digits that survive arithmetic. */
const EXACT_DIGITS = 15;

/** NaN for a value outside the bounds, and after a fall that no bound explains. */
export function riseBetween(previous: number, value: number, options: RiseOptions): number {
  const { keepsFalls, max, min } = options;
  const isOutside =
    Math.max(previous, value) > (max ?? Infinity) || Math.min(previous, value) < (min ?? -Infinity);
  if (isOutside) return NaN;
  if (keepsFalls || value >= previous) return decimalDifference(previous, value);
  return max === undefined ? value - (min ?? NaN) : max - previous + 1 + value - (min ?? 0);
}

/** Subtracts as decimals where both are short ones: 54321.002 − 54321.001 is 0.001, and no more. */
export function decimalDifference(previous: number, value: number): number {
  if (Number.isInteger(previous) && Number.isInteger(value)) return value - previous;
  const wholeDigits = Math.floor(Math.log10(Math.max(Math.abs(previous), Math.abs(value), 1))) + 1;
  const scale = 10 ** Math.max(0, EXACT_DIGITS - wholeDigits);
  const [first, second] = [Math.round(previous * scale), Math.round(value * scale)];
  const areShort = first / scale === previous && second / scale === value;
  return areShort ? (second - first) / scale : value - previous;
}
