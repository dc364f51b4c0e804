import type { Work } from '../store/work.js';
import { LONGEST_NUMBER, printDouble, printFloat, printInteger } from './print-number.js';

const CHUNK_BYTES = 64 * 1024;
/** The longest `[value,time],`. */
const LONGEST_POINT = 2 * LONGEST_NUMBER + 8;

const NUMBERS_BETWEEN_PAUSES = 2048;

const OPEN = 0x5b;
const CLOSE = 0x5d;
const COMMA = 0x2c;

/** Writes JSON straight into buffers, which can be sent while it goes on. */
export class JsonWriter {
  private buffer = Buffer.allocUnsafe(CHUNK_BYTES / 16);
  private length = 0;
  private readonly full: Buffer[] = [];

  /** The oldest buffer that has been filled, if there is one. */
  takeFull(): Buffer | undefined {
    return this.full.shift();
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

  /**
   * Adds `[value,ms]` for each of `values` to the array that is open. NaN becomes null, or is
   * dropped. Floats get the shortest digits that give the Float back.
   */
  points(
    values: Float64Array,
    firstMs: number,
    stepMs: number,
    areFloats: boolean,
    dropsNulls: boolean,
  ): void {
    let isFirst = this.buffer[this.length - 1] === OPEN;
    for (let i = 0; i < values.length; i++) {
      if (dropsNulls && Number.isNaN(values[i])) continue;
      this.reserve(LONGEST_POINT);
      const { buffer } = this;
      let at = this.length;
      if (!isFirst) buffer[at++] = COMMA;
      isFirst = false;
      buffer[at++] = OPEN;
      at = areFloats ? printFloat(buffer, at, values[i]!) : printDouble(buffer, at, values[i]!);
      buffer[at++] = COMMA;
      at = printInteger(buffer, at, firstMs + i * stepMs);
      buffer[at++] = CLOSE;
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
      const { buffer } = this;
      let at = this.length;
      if (i > 0) buffer[at++] = COMMA;
      this.length = areFloats
        ? printFloat(buffer, at, values[i]!)
        : printDouble(buffer, at, values[i]!);
    }
  }

  private reserve(bytes: number): void {
    if (this.length + bytes <= this.buffer.length) return;
    const filled = this.buffer.subarray(0, this.length);
    // The first buffer is small, as most answers are. It grows once before any is sent.
    const isFirst = this.buffer.length < CHUNK_BYTES;
    this.buffer = Buffer.allocUnsafe(Math.max(CHUNK_BYTES, this.length + bytes));
    if (isFirst) {
      filled.copy(this.buffer);
    } else {
      this.full.push(filled);
      this.length = 0;
    }
  }
}
