// Streams of bits, in which each byte is filled from its lowest bit up.

/** The largest chunk that any input codes to is less than half of this. */
export const MAX_STREAM_BYTES = 64 * 1024;
/** A reader checks its place only now and then, and may run this far past the end before it does. */
const SLACK_BYTES = 1024;
/** So many bits can be read or written in one step, wherever in a byte they start. */
export const MAX_STEP_BITS = 24;

/** Bytes that are not what a writer makes. */
export class MalformedError extends Error {}

export class BitWriter {
  readonly bytes = new Uint8Array(MAX_STREAM_BYTES);
  private readonly view = new DataView(this.bytes.buffer);
  /** The byte being filled, what it has so far, and how many bits that is. */
  private at = 0;
  private pending = 0;
  private pendingCount = 0;

  startAt(at: number): void {
    this.at = at;
    this.pending = this.pendingCount = 0;
  }

  /** Where the last byte ends. */
  get end(): number {
    return this.at + Number(this.pendingCount > 0);
  }

  /** How many bits of the last byte are taken. */
  get bitOffset(): number {
    return this.pendingCount;
  }

  /** Adds a stream that starts with `bitOffset` zeros, and has only zeros from `endBit` to the end of that byte. */
  putStream(stream: Uint8Array, endBit: number): void {
    const { bytes, at } = this;
    bytes.set(stream.subarray(0, (endBit + 7) >> 3), at);
    bytes[at]! |= this.pending;
    this.at += endBit >> 3;
    this.pendingCount = endBit & 7;
    this.pending = this.pendingCount > 0 ? bytes[this.at]! : 0;
  }

  /** `value` must fit `count` bits, which are at most `MAX_STEP_BITS`. */
  put(value: number, count: number): void {
    const word = this.pending | (value << this.pendingCount);
    const total = this.pendingCount + count;
    this.view.setInt32(this.at, word, true);
    this.at += total >> 3;
    this.pending = word >>> (total & ~7);
    this.pendingCount = total & 7;
  }

  /** As `put`, for up to 53 bits. */
  putWide(value: number, count: number): void {
    for (; count > MAX_STEP_BITS; count -= MAX_STEP_BITS) {
      const rest = Math.floor(value / 2 ** MAX_STEP_BITS);
      this.put(value - rest * 2 ** MAX_STEP_BITS, MAX_STEP_BITS);
      value = rest;
    }
    this.put(value, count);
  }

  /** Any whole number from 0 up to 2^53, after its length in six bits. */
  putNumber(value: number): void {
    const count = bitLength(value);
    this.put(count, 6);
    this.putWide(value, count);
  }
}

export class BitReader {
  private readonly bytes = new Uint8Array(MAX_STREAM_BYTES + SLACK_BYTES);
  readonly view = new DataView(this.bytes.buffer);
  /** In bits. */
  position = 0;
  private endPosition = 0;

  load(bytes: Uint8Array): void {
    if (bytes.length > MAX_STREAM_BYTES) throw new MalformedError('a stream is too long');
    this.bytes.set(bytes);
    this.position = 0;
    this.endPosition = 8 * bytes.length;
  }

  /** The bytes from the one that `position` is in. */
  get rest(): Uint8Array {
    return this.bytes.subarray(this.position >> 3, this.endPosition >> 3);
  }

  /** Must be called at least every `SLACK_BYTES`. */
  checkEnd(): void {
    if (this.position > this.endPosition) throw new MalformedError('a stream ends too soon');
  }

  /** The next 25 bits or more, without moving on. */
  peek(): number {
    return this.view.getInt32(this.position >> 3, true) >> (this.position & 7);
  }

  /** At most `MAX_STEP_BITS`. */
  take(count: number): number {
    const value = this.peek() & ((1 << count) - 1);
    this.position += count;
    return value;
  }

  takeWide(count: number): number {
    let value = 0;
    for (let scale = 1; count > 0; count -= MAX_STEP_BITS, scale *= 2 ** MAX_STEP_BITS) {
      value += scale * this.take(Math.min(count, MAX_STEP_BITS));
    }
    return value;
  }

  takeNumber(): number {
    return this.takeWide(this.take(6));
  }
}

/** How many bits a whole number from 0 up to 2^53 needs. */
export function bitLength(value: number): number {
  return value < 2 ** 32 ? 32 - Math.clz32(value) : 64 - Math.clz32(value / 2 ** 32);
}

/** Maps 0, -1, 1, -2 to 0, 1, 2, 3, without a branch, which the processor would guess wrongly. */
export function zigzag(value: number): number {
  return Math.abs(2 * value + 0.5) - 0.5;
}

export function unzigzag(code: number): number {
  const half = Math.floor(code / 2);
  return code === 2 * half ? half : -half - 1;
}
