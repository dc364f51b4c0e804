// The coding of whole numbers in plain doubles, to which the kernel must agree bit for bit.
import {
  bitLength,
  MalformedError,
  MAX_STEP_BITS,
  unzigzag,
  zigzag,
  type BitReader,
  type BitWriter,
} from '../../src/persistence/blocks/coding/bits.js';

const GROUP_LENGTH = 32;
/** The predictors: the number before, the line through the two before, and a running mean. */
const PREVIOUS = 0;
const LINE = 1;
const MEAN = 2;
/** The share by which each number moves the running mean. */
const MEAN_WEIGHT = 0.25;
/** In place of a group's code length: all of its errors are 0, and no codes follow. */
const ALL_ZERO = 63;
/** So many zeros in place of a quotient say that the whole error follows. */
const ESCAPE = 12;

const POWERS_OF_TWO = Float64Array.from({ length: 64 }, (_, exponent) => 2 ** exponent);
/** A group's errors under each of the predictors, one after the other. */
const ERRORS = new Float64Array(3 * GROUP_LENGTH);

/** `length` must be at least 1. */
export function writeIntegers(bits: BitWriter, numbers: Float64Array, length: number): void {
  const first = numbers[0]!;
  const divisor = commonDivisor(numbers, length);
  bits.putNumber(zigzag(first));
  bits.putNumber(divisor);
  if (divisor === 0) return;
  let previous = 0;
  let slope = 0;
  let mean = 0;
  let lastHeader = -1;
  for (let from = 1; from < length; from += GROUP_LENGTH) {
    const count = Math.min(length - from, GROUP_LENGTH);
    // The errors' lengths are added up and not their sizes, which one outlier would dominate.
    let previousBits = 0;
    let lineBits = 0;
    let meanBits = 0;
    for (let at = 0; at < count; at++) {
      const number = (numbers[from + at]! - first) / divisor;
      const change = number - previous;
      previousBits += bitLength((ERRORS[at] = zigzag(change)));
      lineBits += bitLength((ERRORS[GROUP_LENGTH + at] = zigzag(change - slope)));
      meanBits += bitLength(
        (ERRORS[2 * GROUP_LENGTH + at] = zigzag(number - Math.floor(mean + 0.5))),
      );
      mean += (number - mean) * MEAN_WEIGHT;
      previous = number;
      slope = change;
    }
    const leastBits = Math.min(previousBits, lineBits, meanBits);
    const predictor = leastBits === previousBits ? PREVIOUS : leastBits === lineBits ? LINE : MEAN;
    const shift =
      leastBits === 0 ? ALL_ZERO : bestShift(predictor * GROUP_LENGTH, count, leastBits / count);
    const header = predictor | (shift << 2);
    if (header === lastHeader) bits.put(1, 1);
    else bits.put((lastHeader = header) << 1, 9);
    if (shift !== ALL_ZERO) writeCodes(bits, predictor * GROUP_LENGTH, count, shift);
  }
}

export function readIntegers(bits: BitReader, numbers: Float64Array, length: number): void {
  const first = unzigzag(bits.takeNumber());
  const divisor = bits.takeNumber();
  bits.checkEnd();
  numbers.fill(first, 0, divisor === 0 ? length : 1);
  if (divisor === 0) return;
  let previous = 0;
  let slope = 0;
  let mean = 0;
  let predictor = PREVIOUS;
  let shift = 0;
  for (let from = 1; from < length; from += GROUP_LENGTH) {
    const count = Math.min(length - from, GROUP_LENGTH);
    if (bits.take(1) === 0) {
      predictor = bits.take(2);
      shift = bits.take(6);
    }
    if (predictor > MEAN) throw new MalformedError('a group has an unknown predictor');
    if (shift === ALL_ZERO) ERRORS.fill(0, 0, count);
    else readErrors(bits, count, shift);
    bits.checkEnd();
    for (let at = 0; at < count; at++) {
      const predicted =
        predictor === PREVIOUS
          ? previous
          : predictor === LINE
            ? previous + slope
            : Math.floor(mean + 0.5);
      const number = predicted + ERRORS[at]!;
      numbers[from + at] = first + number * divisor;
      mean += (number - mean) * MEAN_WEIGHT;
      slope = number - previous;
      previous = number;
    }
  }
}

/** Tries the errors' mean length, and the shift above it, which suits errors of very different sizes. */
function bestShift(from: number, count: number, meanLength: number): number {
  const shift = Math.floor(meanLength);
  const scale = 1 / POWERS_OF_TWO[shift]!;
  let savedBits = -count;
  for (let at = from; at < from + count; at++) {
    const quotient = Math.min(ERRORS[at]! * scale, 2 * ESCAPE) | 0;
    savedBits += quotient - (quotient >> 1);
  }
  return savedBits > 0 ? shift + 1 : shift;
}

/** A code is the quotient by 2^shift as so many zeros and a one, and then the remainder. */
function writeCodes(bits: BitWriter, from: number, count: number, shift: number): void {
  const unit = POWERS_OF_TWO[shift]!;
  const scale = 1 / unit;
  for (let at = from; at < from + count; at++) {
    const code = ERRORS[at]!;
    const quotient = Math.min(code * scale, ESCAPE) | 0;
    if (quotient >= ESCAPE) {
      bits.put(0, ESCAPE);
      bits.putNumber(code);
    } else if (quotient + 1 + shift <= MAX_STEP_BITS) {
      bits.put((2 * (code - quotient * unit) + 1) << quotient, quotient + 1 + shift);
    } else {
      bits.put(1 << quotient, quotient + 1);
      bits.putWide(code - quotient * unit, shift);
    }
  }
}

function readErrors(bits: BitReader, count: number, shift: number): void {
  const mask = (1 << Math.min(shift, MAX_STEP_BITS)) - 1;
  for (let at = 0; at < count; at++) {
    const word = bits.peek();
    const quotient = 31 - Math.clz32((word & -word) | (Number(word === 0) << ESCAPE));
    if (quotient >= ESCAPE) {
      bits.position += ESCAPE;
      ERRORS[at] = unzigzag(bits.takeNumber());
    } else if (quotient + 1 + shift <= MAX_STEP_BITS) {
      // The fast path: the whole code is in the word.
      const code = (quotient << shift) | ((word >> (quotient + 1)) & mask);
      bits.position += quotient + 1 + shift;
      ERRORS[at] = (code >> 1) ^ -(code & 1);
    } else {
      bits.position += quotient + 1;
      ERRORS[at] = unzigzag(quotient * POWERS_OF_TWO[shift]! + bits.takeWide(shift));
    }
  }
}

/** The greatest common divisor of the numbers' distances from the first, or 0 if all are equal. */
function commonDivisor(numbers: Float64Array, length: number): number {
  let divisor = 0;
  for (let at = 1; at < length && divisor !== 1; at++) {
    let rest = Math.abs(numbers[at]! - numbers[at - 1]!);
    if (rest === divisor) continue;
    while (rest > 0) {
      const next = divisor % rest;
      divisor = rest;
      rest = next;
    }
  }
  return divisor;
}
