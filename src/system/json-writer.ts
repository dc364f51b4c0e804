import type { Work } from '../base/work.js';
import { MAX_VALUES, printNumbers, printPoints, type PointStyle } from './printer/printer.js';

const CHUNK_BYTES = 128 * 1024;
const FIRST_BYTES = 4096;
const OPEN = 0x5b;

/** As much of a `Grid` as is needed here. */
interface Times {
  timeOf(row: number): number;
  widthOf(row: number): number;
  countEven(row: number, maxCount: number): number;
}

/** A buffer that has been sent, for whichever writer needs one next. */
let spare: Buffer<ArrayBuffer> | undefined;

/** Writes JSON straight into buffers, which can be sent while it goes on. */
export class JsonWriter {
  private buffer = Buffer.allocUnsafe(FIRST_BYTES);
  private length = 0;
  private readonly full: Buffer[] = [];

  get hasFull(): boolean {
    return this.full.length > 0;
  }

  /** The size of its buffers, but for those that have been taken. */
  get heldBytes(): number {
    return this.full.reduce((sum, { buffer }) => sum + buffer.byteLength, this.buffer.length);
  }

  /** The oldest buffer that has been filled, if there is one. */
  takeFull(): Buffer | undefined {
    return this.full.shift();
  }

  /**
   * Takes back what was taken, once it is sent. With a new buffer for each piece, V8 collects its whole heap
   * after every few answers, which took a third of their time.
   */
  reuse({ buffer }: Buffer): void {
    if (buffer.byteLength === CHUNK_BYTES) spare = Buffer.from(buffer as ArrayBuffer);
  }

  /** All that has not been taken. */
  takeRest(): Buffer {
    const last = this.buffer.subarray(0, this.length);
    return this.full.length === 0 ? last : Buffer.concat([...this.full, last]);
  }

  /** Adds text as it is. */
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
    for (let from = 0; from < values.length; from += MAX_VALUES) {
      this.addItems(printNumbers(values.subarray(from, from + MAX_VALUES), areFloats));
      yield;
    }
    this.raw(']');
  }

  /** Adds an array of `[value,time]`. NaN becomes null, or is dropped. */
  *points(values: Float64Array, times: Times, style: PointStyle): Work {
    this.raw('[');
    for (let row = 0, count; row < values.length; row += count) {
      count = times.countEven(row, MAX_VALUES);
      const piece = values.subarray(row, row + count);
      this.addItems(printPoints(piece, times.timeOf(row), times.widthOf(row), style));
      yield;
    }
    this.raw(']');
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

  /** `text` has a comma in front of each item, which an array's first one loses. */
  private addItems(text: Uint8Array): void {
    const items = this.buffer[this.length - 1] === OPEN ? text.subarray(1) : text;
    this.reserve(items.length);
    this.buffer.set(items, this.length);
    this.length += items.length;
  }

  private reserve(bytes: number): void {
    if (this.length + bytes <= this.buffer.length) return;
    const filled = this.buffer.subarray(0, this.length);
    // The first buffer is small, as most answers are. It grows once before any is sent.
    const isFirst = this.buffer.length < CHUNK_BYTES;
    const needed = Math.max(CHUNK_BYTES, (isFirst ? this.length : 0) + bytes);
    this.buffer = spare?.length === needed ? spare : Buffer.allocUnsafeSlow(needed);
    spare = undefined;
    if (isFirst) {
      filled.copy(this.buffer);
    } else {
      this.full.push(filled);
      this.length = 0;
    }
  }
}
