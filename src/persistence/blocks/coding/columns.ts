// Codes a column of any doubles without loss, by turning them into whole numbers. Measurements are
// mostly decimals with few digits, which become small numbers. All others are taken as their bits.
import { POWERS_OF_TEN } from '../../../system/powers-of-ten.js';
import { MalformedError, unzigzag, zigzag, type BitReader, type BitWriter } from './bits.js';
import { MAX_MAGNITUDE, readIntegers, writeIntegers } from './integers.js';

export const MAX_COLUMN_LENGTH = 1024;

const Mode = { DECIMAL: 0, FLOAT_DECIMAL: 1, FLOAT_BITS: 2, DOUBLE_BITS: 3 } as const;

const MAX_DECIMALS = 22;
/** In place of the count of decimals: the values are whole, and evenly spaced, as most times are. */
const EVENLY_SPACED = 31;
/** Past this, a Float's decimal has more digits than its bits. */
const MAX_FLOAT_DECIMAL = 2 ** 24;

const INTEGERS = new Float64Array(MAX_COLUMN_LENGTH);
const DOUBLES = new Float64Array(MAX_COLUMN_LENGTH);
const DOUBLE_WORDS = new Uint32Array(DOUBLES.buffer);
const FLOATS = new Float32Array(MAX_COLUMN_LENGTH);
const FLOAT_WORDS = new Uint32Array(FLOATS.buffer);

/** A column may be empty. */
export function writeColumn(bits: BitWriter, values: Float64Array): void {
  const { length } = values;
  if (length === 0) return;
  if (isEvenlySpaced(values)) {
    bits.put(Mode.DECIMAL | (EVENLY_SPACED << 2), 7);
    bits.putNumber(zigzag(values[0]!));
    bits.putNumber(length > 1 ? values[1]! - values[0]! : 0);
    return;
  }
  const areFloats = allFloats(values);
  const decimals = scaleToIntegers(values, areFloats);
  if (
    decimals !== undefined &&
    (!areFloats || meanMagnitude(length) < MAX_FLOAT_DECIMAL || decimals === 0)
  ) {
    bits.put((areFloats ? Mode.FLOAT_DECIMAL : Mode.DECIMAL) | (decimals << 2), 7);
    writeIntegers(bits, INTEGERS, length);
  } else if (areFloats) {
    bits.put(Mode.FLOAT_BITS, 7);
    FLOATS.set(values);
    INTEGERS.set(FLOAT_WORDS.subarray(0, length));
    writeIntegers(bits, INTEGERS, length);
  } else {
    bits.put(Mode.DOUBLE_BITS, 7);
    DOUBLES.set(values);
    for (let half = 0; half < 2; half++) {
      for (let at = 0; at < length; at++) INTEGERS[at] = DOUBLE_WORDS[2 * at + half]!;
      writeIntegers(bits, INTEGERS, length);
    }
  }
}

/** Fills the array, which must not be longer than `MAX_COLUMN_LENGTH`, and returns it. */
export function readColumn(bits: BitReader, values: Float64Array): Float64Array {
  const { length } = values;
  if (length === 0) return values;
  const [mode, decimals] = [bits.take(2), bits.take(5)];
  if (decimals === EVENLY_SPACED) {
    const first = unzigzag(bits.takeNumber());
    const step = bits.takeNumber();
    bits.checkEnd();
    for (let at = 0; at < length; at++) values[at] = first + at * step;
    return values;
  }
  if (decimals > MAX_DECIMALS) throw new MalformedError('a column has too many decimals');
  if (mode === Mode.DOUBLE_BITS) {
    for (let half = 0; half < 2; half++) {
      readIntegers(bits, INTEGERS, length);
      for (let at = 0; at < length; at++) DOUBLE_WORDS[2 * at + half] = INTEGERS[at]!;
    }
    values.set(DOUBLES.subarray(0, length));
    return values;
  }
  readIntegers(bits, values, length);
  const scale = POWERS_OF_TEN[decimals]!;
  if (mode === Mode.FLOAT_BITS) {
    FLOAT_WORDS.set(values);
    values.set(FLOATS.subarray(0, length));
  } else if (mode === Mode.FLOAT_DECIMAL) {
    for (let at = 0; at < length; at++) values[at] = Math.fround(values[at]! / scale);
  } else if (decimals > 0) {
    for (let at = 0; at < length; at++) values[at]! /= scale;
  }
  return values;
}

function isEvenlySpaced(values: Float64Array): boolean {
  const first = values[0]!;
  const step = values.length > 1 ? values[1]! - first : 0;
  const isSmall = Math.abs(first) + step * values.length < MAX_MAGNITUDE;
  if (!Number.isInteger(first) || !Number.isInteger(step) || step < 0 || !isSmall) return false;
  for (let at = 0; at < values.length; at++) {
    const value = values[at]!;
    if (value !== first + at * step || Object.is(value, -0)) return false;
  }
  return true;
}

function allFloats(values: Float64Array): boolean {
  for (let at = 0; at < values.length; at++)
    if (Math.fround(values[at]!) !== values[at]) return false;
  return true;
}

/** Fills `INTEGERS` with the values times the least power of ten from which all come back, if any. */
function scaleToIntegers(values: Float64Array, areFloats: boolean): number | undefined {
  let decimals = 0;
  let scale = 1;
  for (let at = 0; at < values.length; at++) {
    const value = values[at]!;
    const integer = Math.floor(value * scale + 0.5);
    if (!(Math.abs(integer) < MAX_MAGNITUDE) || Object.is(value, -0)) return undefined;
    INTEGERS[at] = integer;
    if ((areFloats ? Math.fround(integer / scale) : integer / scale) === value) continue;
    if (decimals === MAX_DECIMALS) return undefined;
    scale = POWERS_OF_TEN[++decimals]!;
    at = -1;
  }
  return decimals;
}

function meanMagnitude(length: number): number {
  let sum = 0;
  for (let at = 0; at < length; at++) sum += Math.abs(INTEGERS[at]!);
  return sum / length;
}
