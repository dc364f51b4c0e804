// Codes a column of whole numbers. Each is predicted from those before it, and the error is written
// as a Rice code. Every group of 32 has the predictor and the code length that suit it. This folder is
// AssemblyScript, and `../coding/integers.ts` is the other side.
import {
  bitLength,
  lowBits,
  MAX_STEP_BITS,
  peek,
  position,
  put,
  putNumber,
  skip,
  startAt,
  take,
  takeNumber,
  unzigzag,
  zigzag,
} from './bits';

export { STREAM, STREAM_BYTES } from './bits';

export const MAX_LENGTH: usize = 1024;
/** The column, as doubles. */
export const NUMBERS = heap.alloc(MAX_LENGTH * 8);

const UNKNOWN_PREDICTOR: i32 = -1;
const GROUP_LENGTH: usize = 32;
/** The predictors: the number before, the line through the two before, and a running mean. */
const PREVIOUS: u32 = 0;
const LINE: u32 = 1;
const MEAN: u32 = 2;
/** The share by which each number moves the running mean. */
const MEAN_WEIGHT: f64 = 0.25;
/** In place of a group's code length: all of its errors are 0, and no codes follow. */
const ALL_ZERO: u32 = 63;
/** So many zeros in place of a quotient say that the whole error follows. */
const ESCAPE: u32 = 12;

/** A group's errors under each of the predictors, one after the other. */
const ERRORS = heap.alloc(3 * GROUP_LENGTH * 8);

/** Writes at least one number into `STREAM`, after so many zeros. Returns the position of the end. */
export function write(length: usize, firstBit: u32): u32 {
  const first = numberAt(0);
  const divisor = commonDivisor(length);
  startAt(firstBit);
  putNumber(zigzag(first));
  putNumber(divisor);
  if (divisor === 0) return position;
  let previous: i64 = 0;
  let slope: i64 = 0;
  let mean: f64 = 0;
  let lastHeader = u32.MAX_VALUE;
  for (let from: usize = 1; from < length; from += GROUP_LENGTH) {
    const count = min(length - from, GROUP_LENGTH);
    // The errors' lengths are added up and not their sizes, which one outlier would dominate.
    let previousBits: u32 = 0;
    let lineBits: u32 = 0;
    let meanBits: u32 = 0;
    for (let at: usize = 0; at < count; at++) {
      const distance = numberAt(from + at) - first;
      const number = divisor === 1 ? distance : distance / divisor;
      const change = number - previous;
      previousBits += setError(PREVIOUS, at, change);
      lineBits += setError(LINE, at, change - slope);
      meanBits += setError(MEAN, at, number - i64(floor(mean + 0.5)));
      mean += (f64(number) - mean) * MEAN_WEIGHT;
      previous = number;
      slope = change;
    }
    const leastBits = min(previousBits, min(lineBits, meanBits));
    const predictor = leastBits === previousBits ? PREVIOUS : leastBits === lineBits ? LINE : MEAN;
    const shift = leastBits === 0 ? ALL_ZERO : bestShift(predictor, count, leastBits / u32(count));
    const header = predictor | (shift << 2);
    if (header === lastHeader) put(1, 1);
    else put((lastHeader = header) << 1, 9);
    if (shift !== ALL_ZERO) writeCodes(predictor, count, shift);
  }
  return position;
}

/**
 * Reads at least one number from `STREAM`. Returns the position reached, which is past `endBit` if
 * the stream ends too soon, or else -1 for an unknown predictor.
 */
export function read(length: usize, firstBit: u32, endBit: u32): i32 {
  startAt(firstBit);
  const first = unzigzag(takeNumber());
  const divisor = i64(takeNumber());
  for (let at: usize = 0; at < (divisor === 0 ? length : 1); at++) setNumber(at, first);
  if (divisor === 0) return position;
  let previous: i64 = 0;
  let slope: i64 = 0;
  let mean: f64 = 0;
  let predictor = PREVIOUS;
  let shift: u32 = 0;
  for (let from: usize = 1; from < length && position <= endBit; from += GROUP_LENGTH) {
    if (take(1) === 0) {
      predictor = u32(take(2));
      shift = u32(take(6));
    }
    if (predictor > MEAN) return UNKNOWN_PREDICTOR;
    for (let at = from, end = min(from + GROUP_LENGTH, length); at < end; at++) {
      let number: i64 = shift === ALL_ZERO ? 0 : unzigzag(readCode(shift));
      if (predictor === MEAN) number += i64(floor(mean + 0.5));
      else number += predictor === LINE ? previous + slope : previous;
      setNumber(at, first + number * divisor);
      mean += (f64(number) - mean) * MEAN_WEIGHT;
      slope = number - previous;
      previous = number;
    }
  }
  return position;
}

/** Tries the errors' mean length, and the shift above it, which suits errors of very different sizes. */
function bestShift(predictor: u32, count: usize, meanLength: u32): u32 {
  let savedBits = -i32(count);
  for (let at: usize = 0; at < count; at++) {
    const quotient = i32(min<u64>(errorAt(predictor, at) >> meanLength, 2 * ESCAPE));
    savedBits += quotient - (quotient >> 1);
  }
  return savedBits > 0 ? meanLength + 1 : meanLength;
}

/** A code is the quotient by 2^shift as so many zeros and a one, and then the remainder. */
function writeCodes(predictor: u32, count: usize, shift: u32): void {
  for (let at: usize = 0; at < count; at++) {
    const code = errorAt(predictor, at);
    const quotient = u32(min<u64>(code >> shift, ESCAPE));
    if (quotient === ESCAPE) {
      put(0, ESCAPE);
      putNumber(code);
    } else if (quotient + 1 + shift <= MAX_STEP_BITS) {
      put((2 * lowBits(code, shift) + 1) << quotient, quotient + 1 + shift);
    } else {
      put(u64(1) << quotient, quotient + 1);
      put(lowBits(code, shift), shift);
    }
  }
}

function readCode(shift: u32): u64 {
  const quotient = u32(ctz<u64>(peek() | (u64(1) << ESCAPE)));
  if (quotient === ESCAPE) {
    skip(ESCAPE);
    return takeNumber();
  }
  skip(quotient + 1);
  return (u64(quotient) << shift) | take(shift);
}

/** The greatest common divisor of the numbers' distances from the first, or 0 if all are equal. */
function commonDivisor(length: usize): i64 {
  let divisor: i64 = 0;
  for (let at: usize = 1; at < length && divisor !== 1; at++) {
    let rest = abs(numberAt(at) - numberAt(at - 1));
    if (rest === divisor) continue;
    while (rest > 0) {
      const next = divisor % rest;
      divisor = rest;
      rest = next;
    }
  }
  return divisor;
}

function numberAt(index: usize): i64 {
  return i64(load<f64>(NUMBERS + 8 * index));
}

function setNumber(index: usize, number: i64): void {
  store<f64>(NUMBERS + 8 * index, f64(number));
}

function errorAt(predictor: u32, index: usize): u64 {
  return load<u64>(ERRORS + 8 * (GROUP_LENGTH * usize(predictor) + index));
}

/** Returns how many bits the error has. */
function setError(predictor: u32, index: usize, error: i64): u32 {
  store<u64>(ERRORS + 8 * (GROUP_LENGTH * usize(predictor) + index), zigzag(error));
  return bitLength(zigzag(error));
}
