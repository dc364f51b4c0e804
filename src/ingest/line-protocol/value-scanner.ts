import { BACKSLASH, DOT, endsValue, MINUS, PLUS, QUOTE, ZERO } from './bytes.js';
import { ROOM_FOR_DIGIT, toDouble } from './decimal.js';

export type FieldType = 'float' | 'int' | 'uint' | 'bool' | 'string';

const LOWER_CASE = 0x20;
const LETTER_E = 0x65;
const LETTER_I = 0x69;
const LETTER_U = 0x75;

const BOOLEANS = [
  ...['t', 'T', 'true', 'True', 'TRUE'].map((word) => ({ word, value: 1 })),
  ...['f', 'F', 'false', 'False', 'FALSE'].map((word) => ({ word, value: 0 })),
];

/** Reads a field's value without allocating. The bytes must end in a line feed. */
export class ValueScanner {
  /** Of the last value read. A boolean is 0 or 1; a string leaves it as it was. */
  value = NaN;
  type: FieldType = 'float';

  constructor(private readonly bytes: Buffer) {}

  /** Returns where the value ends, or -1 if it is none. A string must close before `stop`. */
  scan(start: number, stop: number): number {
    const first = this.bytes[start]!;
    if (first === QUOTE) return this.scanString(start, stop);
    return first > ZERO + 9 ? this.scanBoolean(start) : this.scanNumber(start);
  }

  private scanNumber(start: number): number {
    const { bytes } = this;
    const isNegative = bytes[start] === MINUS;
    const digitsStart = isNegative ? start + 1 : start;
    let head = 0;
    let tail = 0;
    let tailDigits = 0;
    let dotAt = -1;
    let at = digitsStart;
    let byte = bytes[at]!;
    for (; ; byte = bytes[++at]!) {
      const digit = byte - ZERO;
      if (digit < 0 || digit > 9) {
        if (byte !== DOT || dotAt >= 0) break;
        dotAt = at;
      } else if (head < ROOM_FOR_DIGIT) {
        head = head * 10 + digit;
      } else {
        tail = tail * 10 + digit;
        tailDigits++;
      }
    }
    if (at - digitsStart === (dotAt < 0 ? 0 : 1)) return -1;

    let exponent = dotAt < 0 ? 0 : dotAt + 1 - at;
    if ((byte | LOWER_CASE) === LETTER_E) {
      at = this.scanExponent(at + 1);
      if (at < 0) return -1;
      exponent += this.value;
    }
    const size = toDouble(head, tail, tailDigits, exponent);
    if (Number.isNaN(size)) this.value = Number(bytes.toString('latin1', start, at));
    else this.value = isNegative ? -size : size;

    if (dotAt < 0 && (byte === LETTER_I || byte === LETTER_U)) {
      return this.endInteger(start, at);
    }
    this.type = 'float';
    return Number.isFinite(this.value) ? at : -1;
  }

  /** Leaves the exponent in `value`. */
  private scanExponent(start: number): number {
    const { bytes } = this;
    const sign = bytes[start];
    const digitsStart = sign === MINUS || sign === PLUS ? start + 1 : start;
    let exponent = 0;
    let at = digitsStart;
    for (let digit = bytes[at]! - ZERO; digit >= 0 && digit <= 9; digit = bytes[++at]! - ZERO) {
      exponent = Math.min(exponent * 10 + digit, 1e9);
    }
    this.value = sign === MINUS ? -exponent : exponent;
    return at > digitsStart ? at : -1;
  }

  private endInteger(start: number, suffixAt: number): number {
    const { bytes } = this;
    const isUnsigned = bytes[suffixAt] === LETTER_U;
    if (isUnsigned && bytes[start] === MINUS) return -1;
    this.type = isUnsigned ? 'uint' : 'int';
    if (Math.abs(this.value) < 2 ** 63) return suffixAt + 1;
    return fits64Bits(bytes.toString('latin1', start, suffixAt), isUnsigned) ? suffixAt + 1 : -1;
  }

  private scanBoolean(start: number): number {
    const { bytes } = this;
    for (const { word, value } of BOOLEANS) {
      let length = 0;
      while (length < word.length && bytes[start + length] === word.charCodeAt(length)) length++;
      if (length < word.length || !endsValue(bytes[start + length])) continue;
      this.type = 'bool';
      this.value = value;
      return start + length;
    }
    return -1;
  }

  private scanString(start: number, stop: number): number {
    const { bytes } = this;
    this.type = 'string';
    for (let at = start + 1; at < stop; at += bytes[at] === BACKSLASH ? 2 : 1) {
      if (bytes[at] === QUOTE) return at + 1;
    }
    return -1;
  }
}

/** For the numbers that are too near the ends of the range for a double to tell. */
export function fits64Bits(digits: string, isUnsigned: boolean): boolean {
  const exact = BigInt(digits);
  return exact === (isUnsigned ? BigInt.asUintN(64, exact) : BigInt.asIntN(64, exact));
}
