// Both kinds of file are frames, each with a checksum and some records. See docs/formats.md.
import { crc32 } from 'node:zlib';

/** No UTF-8 has 0xff, so no name can pass for the start of a frame. */
export const MAGIC = Buffer.from([0xff, 0x52, 0x54, 0x01]);

// Where a frame's header has its fields.
export const LENGTH_AT = 4;
export const INVERTED_LENGTH_AT = 8;
export const CHECKSUM_AT = 12;
export const SEQ_AT = 16;
export const HEADER_BYTES = 24;

const FIRST_CAPACITY = 128 * 1024;

/** Frames in one buffer: the sealed ones, and then the one that is being filled. */
export class FrameWriter {
  bytes = Buffer.allocUnsafeSlow(FIRST_CAPACITY);
  view = new DataView(this.bytes.buffer);
  /** Where the next record goes. Whoever has reserved room may write there, and move this on. */
  at = HEADER_BYTES;
  /** Where the open frame starts. */
  sealedLength = 0;

  /** `seq` is the open frame's number. */
  constructor(public seq: number) {}

  /** The bytes of the open frame's records. */
  get openLength(): number {
    return this.at - this.sealedLength - HEADER_BYTES;
  }

  /** It may replace `bytes` and `view`. */
  reserve(length: number): void {
    if (this.at + length > this.bytes.length) this.resize(2 * (this.at + length));
  }

  byte(value: number): void {
    this.reserve(1);
    this.bytes[this.at++] = value;
  }

  uint32(value: number): void {
    this.reserve(4);
    this.view.setUint32(this.at, value, true);
    this.at += 4;
  }

  double(value: number): void {
    this.reserve(8);
    this.view.setFloat64(this.at, value, true);
    this.at += 8;
  }

  /** Seven bits a byte, the lowest first. `value` must be below 2^32. */
  varint(value: number): void {
    this.reserve(5);
    for (; value > 0x7f; value >>>= 7) this.bytes[this.at++] = value | 0x80;
    this.bytes[this.at++] = value;
  }

  text(value: string): void {
    const length = Buffer.byteLength(value);
    this.varint(length);
    this.reserve(length);
    this.at += this.bytes.write(value, this.at);
  }

  /** Ends the open frame, unless it is empty. */
  seal(): void {
    const { view, bytes, sealedLength: start, openLength } = this;
    if (openLength === 0) return;
    view.setUint32(start, MAGIC.readUInt32LE(), true);
    view.setUint32(start + LENGTH_AT, openLength, true);
    view.setUint32(start + INVERTED_LENGTH_AT, ~openLength, true);
    view.setFloat64(start + SEQ_AT, this.seq++, true);
    view.setUint32(start + CHECKSUM_AT, crc32(bytes.subarray(start + SEQ_AT, this.at)), true);
    this.sealedLength = this.at;
    this.reserve(HEADER_BYTES);
    this.at += HEADER_BYTES;
  }

  /** Lets go of the first `length` bytes, which must be whole sealed frames. */
  discard(length: number): void {
    const isTooLarge = this.bytes.length > Math.max(16 * this.at, FIRST_CAPACITY);
    this.bytes.copyWithin(0, length, this.at);
    this.sealedLength -= length;
    this.at -= length;
    if (isTooLarge) this.resize(this.bytes.length >> 1);
  }

  private resize(capacity: number): void {
    const bytes = Buffer.allocUnsafeSlow(capacity);
    this.bytes.copy(bytes, 0, 0, this.at);
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
  }
}
