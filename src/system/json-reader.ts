// Reading JSON of any size with pauses. `JSON.parse` cannot pause, so it is only given small pieces.
import { quote } from '../base/errors.js';
import { LimitError, LIMITS, type Limits } from '../base/limits.js';
import type { Work } from '../base/work.js';

/** `JSON.parse` takes a few milliseconds for so many bytes at worst. */
export const JSON_PIECE_BYTES = 64 * 1024;

/** Routes check a list of names in one go, so each list has a limit of its own. */
const MIN_LIST_LIMIT = 100_000;
const LIST_SHARE = 1 / 40;
/** JSON's escapes make a target longer, and Grafana repeats a variable's values in other strings. */
const STRING_BYTES_PER_TARGET_BYTE = 4;

/** What V8 takes for an empty object, and for a short string, each with the pointer to it. */
const CONTAINER_BYTES = 64;
const SCALAR_BYTES = 32;

const [QUOTE, COMMA, COLON, BACKSLASH] = [0x22, 0x2c, 0x3a, 0x5c];
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];
const SPACE = 0x20;

const isOpening = (byte: number | undefined): boolean => byte === OPEN_LIST || byte === OPEN_OBJECT;
const isClosing = (byte: number | undefined): boolean =>
  byte === CLOSE_LIST || byte === CLOSE_OBJECT;
const isSpace = (byte: number | undefined): boolean =>
  byte === SPACE || byte === 0x0a || byte === 0x0d || byte === 0x09;
const isDelimiter = (byte: number | undefined): boolean =>
  byte === COMMA || byte === COLON || isClosing(byte) || isSpace(byte);

/**
 * Throws if the text is past a limit, without parsing it. Returns an estimate of the bytes that its
 * values will take on the heap. An object's keys count as values.
 */
export function* measureJson(bytes: Buffer, limits: Limits): Work<number> {
  const maxDepth = Math.max(limits.nesting, LIMITS.nesting.defaultValue);
  const maxListed = Math.max(MIN_LIST_LIMIT, Math.floor(limits['json-values'] * LIST_SHARE));
  const maxScalarBytes = Math.max(JSON_PIECE_BYTES, limits.target * STRING_BYTES_PER_TARGET_BYTE);
  const listedAbove: number[] = [];
  let listed = 0;
  let containers = 0;
  let scalars = 0;

  for (let at = 0; at < bytes.length;) {
    if (at > 0) yield;
    for (const stop = Math.min(bytes.length, at + JSON_PIECE_BYTES); at < stop;) {
      const byte = bytes[at];
      if (isOpening(byte)) {
        if (listedAbove.push(listed) > maxDepth) {
          throw LimitError.of(limits, 'nesting', 'the JSON is nested too deeply');
        }
        listed = 0;
        containers++;
        at++;
      } else if (isDelimiter(byte)) {
        if (isClosing(byte)) listed = listedAbove.pop() ?? 0;
        at++;
      } else {
        const end = endOfScalar(bytes, at, Math.min(bytes.length, at + maxScalarBytes + 1));
        if (end - at > maxScalarBytes) {
          throw LimitError.of(limits, 'target', `a string has over ${maxScalarBytes} bytes`);
        }
        if (++listed > maxListed) {
          const problem = `one list or object has over ${maxListed} strings and numbers`;
          throw LimitError.of(limits, 'json-values', problem);
        }
        scalars++;
        at = end;
      }
    }
    if (containers + scalars > limits['json-values']) {
      throw LimitError.of(
        limits,
        'json-values',
        'the body has too many values; send less at a time',
      );
    }
  }
  return containers * CONTAINER_BYTES + scalars * SCALAR_BYTES + bytes.length;
}

/**
 * What `JSON.parse` gives, for UTF-8 that has passed `measureJson`. It throws a `SyntaxError` for
 * the same texts, and for a key `__proto__`, as koa-bodyparser does.
 */
export function parseJson(bytes: Buffer, pieceBytes = JSON_PIECE_BYTES): Work<unknown> {
  return new PieceParser(bytes, pieceBytes).parse();
}

/** Takes large lists and objects apart, and leaves all that is small to `JSON.parse`. */
class PieceParser {
  private at = 0;
  private pausedAt = 0;

  constructor(
    private readonly bytes: Buffer,
    private readonly pieceBytes: number,
  ) {}

  *parse(): Work<unknown> {
    yield* this.skipSpaces();
    const value = yield* this.readValue();
    yield* this.skipSpaces();
    if (this.at < this.bytes.length) throw this.unexpected();
    return value;
  }

  private *readValue(): Work<unknown> {
    const { bytes, at } = this;
    const end = isOpening(bytes[at])
      ? endOfContainer(bytes, at, Math.min(bytes.length, at + this.pieceBytes))
      : endOfScalar(bytes, at, bytes.length);
    if (end !== undefined) return this.parsePiece(end);
    yield;
    if (bytes[at] === OPEN_LIST) {
      const list: unknown[] = [];
      yield* this.readMembers(CLOSE_LIST, (value) => list.push(value));
      return list;
    }
    const object: Record<string, unknown> = {};
    yield* this.readMembers(CLOSE_OBJECT, (value, key) => (object[key] = value));
    return object;
  }

  private *readMembers(closing: number, take: (value: unknown, key: string) => void): Work {
    this.at++;
    yield* this.skipSpaces();
    if (this.accept(closing)) return;
    do {
      const key = closing === CLOSE_OBJECT ? yield* this.readKey() : '';
      yield* this.skipSpaces();
      take(yield* this.readValue(), key);
      yield* this.skipSpaces();
    } while (this.accept(COMMA));
    if (!this.accept(closing)) throw this.unexpected();
  }

  private *readKey(): Work<string> {
    const { bytes } = this;
    yield* this.skipSpaces();
    if (bytes[this.at] !== QUOTE) throw this.unexpected();
    const key = this.parsePiece(endOfScalar(bytes, this.at, bytes.length)) as string;
    yield* this.skipSpaces();
    if (!this.accept(COLON)) throw this.unexpected();
    checkKey(key, undefined);
    return key;
  }

  private parsePiece(end: number): unknown {
    const text = this.bytes.toString('utf8', this.at, end);
    // A reviver is slow, and the key can only be there as itself or with an escape.
    const isSuspect = text.includes('__proto__') || text.includes('\\u');
    try {
      const value: unknown = isSuspect ? JSON.parse(text, checkKey) : JSON.parse(text);
      this.at = end;
      return value;
    } catch (error) {
      const message = `in the value at byte ${this.at}: ${(error as Error).message}`;
      throw new SyntaxError(message, { cause: error });
    }
  }

  /** This is also where the parser pauses, as it comes between any two values. */
  private *skipSpaces(): Work {
    for (; ; this.at++) {
      if (this.at - this.pausedAt > this.pieceBytes / 16) {
        this.pausedAt = this.at;
        yield;
      }
      if (!isSpace(this.bytes[this.at])) return;
    }
  }

  private accept(byte: number): boolean {
    const isThere = this.bytes[this.at] === byte;
    if (isThere) this.at++;
    return isThere;
  }

  private unexpected(): SyntaxError {
    const { bytes, at } = this;
    const found = at < bytes.length ? quote(bytes.toString('utf8', at, at + 20)) : 'end';
    return new SyntaxError(`unexpected ${found} at byte ${at}`);
  }
}

function checkKey(key: string, value: unknown): unknown {
  if (key === '__proto__') throw new SyntaxError('the key "__proto__" is not allowed');
  return value;
}

/** Where the string, number or word at `at` ends, or `stop` if it has not ended by then. */
function endOfScalar(bytes: Buffer, at: number, stop: number): number {
  if (bytes[at] !== QUOTE) {
    while (at < stop && !isDelimiter(bytes[at])) at++;
    return at;
  }
  for (at++; at < stop; at += bytes[at] === BACKSLASH ? 2 : 1) {
    if (bytes[at] === QUOTE) return at + 1;
  }
  return stop;
}

/** Where the list or object at `at` ends, if that is by `stop`. */
function endOfContainer(bytes: Buffer, at: number, stop: number): number | undefined {
  for (let depth = 0; at < stop;) {
    const byte = bytes[at];
    at = byte === QUOTE ? endOfScalar(bytes, at, stop) : at + 1;
    if (isOpening(byte)) depth++;
    else if (isClosing(byte) && --depth === 0) return at;
  }
  return undefined;
}
