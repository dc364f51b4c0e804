import type { Work } from '../store/work.js';
import { viewOf } from './bytes.js';
import { DIGITS, LONGEST_NUMBER, printDouble, printFloat, printInteger } from './print-number.js';

const CHUNK_BYTES = 128 * 1024;
const FIRST_BYTES = 4096;
/** The longest `[value,time],`. */
const LONGEST_POINT = 2 * LONGEST_NUMBER + 8;

const POINTS_AT_ONCE = 32;
const NUMBERS_BETWEEN_PAUSES = 2048;

const OPEN = 0x5b;
const CLOSE = 0x5d;
const COMMA = 0x2c;
const MILLISECONDS_AND_CLOSE = Buffer.from('000]').readInt32LE();

interface Times {
  readonly startSec: number;
  readonly stepSec: number;
}

export interface PointStyle {
  /** Floats get the shortest digits that give the Float back. */
  readonly areFloats: boolean;
  readonly dropsNulls: boolean;
  readonly unit: 's' | 'ms';
}

/** Writes JSON straight into buffers, which can be sent while it goes on. */
export class JsonWriter {
  private buffer = Buffer.allocUnsafe(FIRST_BYTES);
  private view = viewOf(this.buffer);
  private length = 0;
  private readonly full: Buffer[] = [];
  private spare: Buffer<ArrayBuffer> | undefined = undefined;

  /** The oldest buffer that has been filled, if there is one. */
  takeFull(): Buffer | undefined {
    return this.full.shift();
  }

  /**
   * Takes back what `takeFull` gave. With a new buffer for each piece, V8 collects its whole heap
   * after every few answers, which took a third of their time.
   */
  reuse({ buffer }: Buffer): void {
    if (buffer.byteLength === CHUNK_BYTES) this.spare = Buffer.from(buffer as ArrayBuffer);
  }

  /** All that has not been taken. */
  takeRest(): Buffer {
    const last = this.buffer.subarray(0, this.length);
    return this.full.length === 0 ? last : Buffer.concat([...this.full, last]);
  }

  /** Adds text that is JSON already. */
  raw(json: string): void {
    this.reserve(json.length * 3);
    this.length += this.buffer.write(json, this.length);
  }

  /** Begins an object with `head`, which must have a field, and a further key. Its value comes next. */
  openObject(head: object, key: string): void {
    this.raw(`${JSON.stringify(head).slice(0, -1)},${JSON.stringify(key)}:`);
  }

  /** Adds an array. An item that is undefined is only a pause. */
  *list<T>(items: Iterable<T>, present: (item: T) => unknown = (item) => item): Work {
    let separator = '';
    this.raw('[');
    for (const item of items) {
      if (item !== undefined) {
        this.raw(separator + JSON.stringify(present(item)));
        separator = ',';
      }
      yield;
    }
    this.raw(']');
  }

  /** Adds an array whose items `write` adds. */
  *array<T>(items: Iterable<T>, write: (item: T) => Work): Work {
    yield* this.each('[', items, write);
    this.raw(']');
  }

  /** Adds an object whose values `write` adds. */
  *object(keys: Iterable<string>, write: (key: string) => Work): Work {
    yield* this.each('{', keys, (key) => {
      this.raw(`${JSON.stringify(key)}:`);
      return write(key);
    });
    this.raw('}');
  }

  /** Adds an array of numbers, printed as in `points`. */
  *numbers(values: Float64Array, areFloats: boolean): Work {
    this.raw('[');
    for (let from = 0; from < values.length; from += NUMBERS_BETWEEN_PAUSES) {
      this.addNumbers(
        values,
        from,
        Math.min(from + NUMBERS_BETWEEN_PAUSES, values.length),
        areFloats,
      );
      yield;
    }
    this.raw(']');
  }

  /** Adds an array of `[value,time]`. NaN becomes null, or is dropped. */
  *points(values: Float64Array, { startSec, stepSec }: Times, style: PointStyle): Work {
    this.raw('[');
    for (let row = 0; row < values.length; row += NUMBERS_BETWEEN_PAUSES) {
      const piece = values.subarray(row, row + NUMBERS_BETWEEN_PAUSES);
      this.addPoints(piece, startSec + row * stepSec, stepSec, style);
      yield;
    }
    this.raw(']');
  }

  private addPoints(
    values: Float64Array,
    firstSec: number,
    stepSec: number,
    style: PointStyle,
  ): void {
    const { areFloats, dropsNulls } = style;
    const inSeconds = style.unit === 's';
    let isFirst = this.buffer[this.length - 1] === OPEN;
    for (let from = 0; from < values.length; from += POINTS_AT_ONCE) {
      this.reserve(POINTS_AT_ONCE * LONGEST_POINT);
      const { view } = this;
      let at = this.length;
      for (let i = from, to = Math.min(from + POINTS_AT_ONCE, values.length); i < to; i++) {
        const value = values[i]!;
        if (dropsNulls && Number.isNaN(value)) continue;
        if (!isFirst) view.setUint8(at++, COMMA);
        isFirst = false;
        view.setUint8(at++, OPEN);
        at = areFloats ? printFloat(view, at, value) : printDouble(view, at, value);
        at = endPoint(view, at, firstSec + i * stepSec, inSeconds);
      }
      this.length = at;
    }
  }

  private *each<T>(opening: string, items: Iterable<T>, write: (item: T) => Work): Work {
    let separator = '';
    this.raw(opening);
    for (const item of items) {
      this.raw(separator);
      yield* write(item);
      separator = ',';
      yield;
    }
  }

  private addNumbers(values: Float64Array, from: number, to: number, areFloats: boolean): void {
    for (let i = from; i < to; i++) {
      this.reserve(LONGEST_NUMBER + 1);
      const { view } = this;
      let at = this.length;
      if (i > 0) view.setUint8(at++, COMMA);
      this.length = areFloats
        ? printFloat(view, at, values[i]!)
        : printDouble(view, at, values[i]!);
    }
  }

  private reserve(bytes: number): void {
    if (this.length + bytes <= this.buffer.length) return;
    const filled = this.buffer.subarray(0, this.length);
    // The first buffer is small, as most answers are. It grows once before any is sent.
    const isFirst = this.buffer.length < CHUNK_BYTES;
    const needed = Math.max(CHUNK_BYTES, (isFirst ? this.length : 0) + bytes);
    this.buffer = this.spare?.length === needed ? this.spare : Buffer.allocUnsafeSlow(needed);
    this.spare = undefined;
    this.view = viewOf(this.buffer);
    if (isFirst) {
      filled.copy(this.buffer);
    } else {
      this.full.push(filled);
      this.length = 0;
    }
  }
}

/** Prints a point's time between its comma and its bracket. */
function endPoint(view: DataView, at: number, timeSec: number, inSeconds: boolean): number {
  view.setUint8(at++, COMMA);
  if (inSeconds || timeSec < 1e9 || timeSec >= 2 ** 32) {
    at = printInteger(view, at, inSeconds ? timeSec : timeSec * 1000);
    view.setUint8(at, CLOSE);
    return at + 1;
  }
  // The fast path: from 2001 to 2106, a time has ten digits and fits 32 bits.
  const seconds = timeSec >>> 0;
  const lead = (seconds / 10_000) | 0;
  const top = (lead / 10_000) | 0;
  view.setInt32(at, DIGITS[top]! >>> 16, true);
  view.setInt32(at + 2, DIGITS[lead - top * 10_000]!, true);
  view.setInt32(at + 6, DIGITS[(seconds - Math.imul(lead, 10_000)) | 0]!, true);
  view.setInt32(at + 10, MILLISECONDS_AND_CLOSE, true);
  return at + 14;
}
