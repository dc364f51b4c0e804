import { POWERS_OF_TEN } from '../../system/powers-of-ten.js';
import { MINUS, ZERO } from './bytes.js';
import { fits64Bits } from './value-scanner.js';

/** A number below this can take one more digit and stay exact. */
const ROOM_FOR_DIGIT = 1e14;

/** The digits of a timestamp that are fractions of a second, and the seconds in one whole unit. */
interface Unit {
  readonly fractionDigits: number;
  readonly seconds: number;
}

const NANOSECONDS = { fractionDigits: 9, seconds: 1 };
const MICROSECONDS = { fractionDigits: 6, seconds: 1 };
const MILLISECONDS = { fractionDigits: 3, seconds: 1 };
const SECONDS = { fractionDigits: 0, seconds: 1 };

/** The spellings of InfluxDB 1 and 2. */
const UNITS = {
  ns: NANOSECONDS,
  n: NANOSECONDS,
  us: MICROSECONDS,
  u: MICROSECONDS,
  µs: MICROSECONDS,
  µ: MICROSECONDS,
  ms: MILLISECONDS,
  s: SECONDS,
  m: { fractionDigits: 0, seconds: 60 },
  h: { fractionDigits: 0, seconds: 3600 },
} as const satisfies Record<string, Unit>;

export type Precision = keyof typeof UNITS;

export const PRECISIONS = Object.keys(UNITS) as Precision[];

/** Reads a timestamp without allocating. The bytes must end in a line feed. */
export class TimeScanner {
  /** Of the last timestamp read, to 15 digits: a tenth of a millisecond. */
  timeSec = NaN;
  private readonly unit: Unit | undefined;

  /** Without a precision, each timestamp's size tells its unit. */
  constructor(
    private readonly bytes: Buffer,
    precision: Precision | undefined,
  ) {
    this.unit = precision && UNITS[precision];
  }

  /** Returns where the timestamp ends, or -1 if it is not a 64-bit integer. */
  scan(start: number): number {
    const { bytes } = this;
    const isNegative = bytes[start] === MINUS;
    const digitsStart = isNegative ? start + 1 : start;
    let head = 0;
    let dropped = 0;
    let at = digitsStart;
    for (let digit = bytes[at]! - ZERO; digit >= 0 && digit <= 9; digit = bytes[++at]! - ZERO) {
      if (head < ROOM_FOR_DIGIT) head = head * 10 + digit;
      else dropped++;
    }
    if (at === digitsStart || dropped > 4) return -1;
    const size = head * POWERS_OF_TEN[dropped]!;
    if (size > 9.2e18 && !fits64Bits(bytes.toString('latin1', start, at), false)) return -1;

    const { fractionDigits, seconds } = this.unit ?? guessUnit(size);
    const units =
      dropped > fractionDigits
        ? head * POWERS_OF_TEN[dropped - fractionDigits]!
        : head / POWERS_OF_TEN[fractionDigits - dropped]!;
    this.timeSec = (isNegative ? 0 - units : units) * seconds;
    return at;
  }
}

/** Right for every time from March 1973 to the year 5138. */
export function guessUnit(size: number): Unit {
  if (size < 1e11) return SECONDS;
  if (size < 1e14) return MILLISECONDS;
  return size < 1e17 ? MICROSECONDS : NANOSECONDS;
}
