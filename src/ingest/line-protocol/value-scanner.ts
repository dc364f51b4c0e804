import { BACKSLASH, DOT, endsValue, MINUS, PLUS, QUOTE, ZERO } from './bytes.js';

export type FieldType = 'float' | 'int' | 'uint' | 'bool' | 'string';

const LOWER_CASE = 0x20;
const LETTER_E = 0x65;
const LETTER_I = 0x69;
const LETTER_U = 0x75;

const BOOLEANS = [
  ...['t', 'T', 'true', 'True', 'TRUE'].map((word) => ({ word, value: 1 })),
  ...['f', 'F', 'false', 'False', 'FALSE'].map((word) => ({ word, value: 0 })),
];

/** What follows a backslash in a string, and the byte that the two stand for. */
const ESCAPES = new Map(
  Object.entries({ '"': '"', '\\': '\\', n: '\n', r: '\r', t: '\t' }).map(([letter, meaning]) => [
    letter.charCodeAt(0),
    meaning.charCodeAt(0),
  ]),
);

/** Reads a field's value. The bytes must end in a line feed. */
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
    const digitsStart = bytes[start] === MINUS ? start + 1 : start;
    const wholeEnd = this.skipDigits(digitsStart);
    const hasDot = bytes[wholeEnd] === DOT;
    let at = hasDot ? this.skipDigits(wholeEnd + 1) : wholeEnd;
    if (at - digitsStart === Number(hasDot)) return -1;
    if ((bytes[at]! | LOWER_CASE) === LETTER_E) {
      const sign = bytes[at + 1];
      const exponentStart = at + (sign === MINUS || sign === PLUS ? 2 : 1);
      at = this.skipDigits(exponentStart);
      if (at === exponentStart) return -1;
    }
    this.value = Number(bytes.toString('latin1', start, at));
    if (at === wholeEnd && (bytes[at] === LETTER_I || bytes[at] === LETTER_U)) {
      return this.endInteger(start, at);
    }
    this.type = 'float';
    return Number.isFinite(this.value) ? at : -1;
  }

  private skipDigits(at: number): number {
    while (this.bytes[at]! >= ZERO && this.bytes[at]! <= ZERO + 9) at++;
    return at;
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

/** Takes a string's bytes between its quotes. A backslash that starts no escape is itself. */
export function unescapeString(raw: Buffer): Buffer {
  const text = Buffer.allocUnsafe(raw.length);
  let length = 0;
  for (let at = 0; at < raw.length; at++) {
    const escaped = raw[at] === BACKSLASH ? ESCAPES.get(raw[at + 1]!) : undefined;
    text[length++] = escaped ?? raw[at]!;
    if (escaped !== undefined) at++;
  }
  return text.subarray(0, length);
}

/** For the numbers that are too near the ends of the range for a double to tell. */
export function fits64Bits(digits: string, isUnsigned: boolean): boolean {
  const exact = BigInt(digits);
  return exact === (isUnsigned ? BigInt.asUintN(64, exact) : BigInt.asIntN(64, exact));
}
