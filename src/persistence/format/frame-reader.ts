import { crc32 } from 'node:zlib';
import type { Disk } from '../files/disk.js';
import {
  CHECKSUM_AT,
  HEADER_BYTES,
  INVERTED_LENGTH_AT,
  LENGTH_AT,
  MAGIC,
  SEQ_AT,
} from './frame-writer.js';

const WINDOW_BYTES = 1024 * 1024;
const PAGE_BYTES = 4096;
/** Stands in for bytes that the disk cannot give. Zeros would pass for a torn tail. */
const UNREADABLE = 0xaa;

/** The records of a frame whose checksum is right. It is borrowed until the next one is read. */
export class Frame {
  constructor(
    readonly seq: number,
    readonly bytes: Buffer,
    readonly view: DataView,
    public at: number,
    readonly end: number,
  ) {}

  byte(): number {
    return this.bytes[this.at++]!;
  }

  uint32(): number {
    return this.view.getUint32((this.at += 4) - 4, true);
  }

  float(): number {
    return this.view.getFloat32((this.at += 4) - 4, true);
  }

  double(): number {
    return this.view.getFloat64((this.at += 8) - 8, true);
  }

  varint(): number {
    let value = 0;
    for (let shift = 0, byte = 0x80; byte & 0x80; shift += 7) {
      byte = this.byte();
      value |= (byte & 0x7f) << shift;
    }
    return value >>> 0;
  }

  text(): string {
    const length = this.varint();
    return this.bytes.toString('utf8', this.at, (this.at += length));
  }
}

/** Reads the good frames of one file, and finds its way to the next after a bad one. */
export class FrameReader {
  readonly size: number;
  /** Where the last good frame ends. */
  goodEnd = 0;
  /** The bytes before that which belong to no good frame. */
  skippedBytes = 0;
  private window = Buffer.alloc(0);
  private view = new DataView(this.window.buffer);
  private windowStart = 0;
  private windowEnd = 0;

  constructor(
    private readonly disk: Disk,
    private readonly handle: number,
  ) {
    this.size = disk.size(handle);
  }

  /** Yields `undefined` during a long search for the next good frame, so that the caller can pause. */
  *frames(): Generator<Frame | undefined, void, undefined> {
    for (let position = 0; position + HEADER_BYTES <= this.size;) {
      const frame = this.frameAt(position);
      if (frame) {
        this.skippedBytes += position - this.goodEnd;
        position = this.goodEnd = this.windowStart + frame.end;
      } else {
        position = this.searchFrom(position + 1);
      }
      yield frame;
    }
  }

  /**
   * What follows the last good frame. A crash leaves it `torn`. After a power cut, `zeros` can be
   * room that was never written, but they can as well have replaced frames.
   */
  judgeTail(): 'torn' | 'zeros' | 'damaged' {
    const { goodEnd, size } = this;
    if (this.isZeroFrom(goodEnd)) return 'zeros';
    if (size - goodEnd < HEADER_BYTES) return 'torn';
    const length = this.lengthAt(goodEnd);
    return length !== undefined && goodEnd + HEADER_BYTES + length > size ? 'torn' : 'damaged';
  }

  private isZeroFrom(start: number): boolean {
    for (let position = start; position < this.size; position = this.windowEnd) {
      const from = this.load(position, 1);
      if (this.window.subarray(from, this.windowEnd - this.windowStart).some(Boolean)) return false;
    }
    return true;
  }

  private frameAt(position: number): Frame | undefined {
    const length = this.lengthAt(position);
    if (length === undefined || position + HEADER_BYTES + length > this.size) return undefined;
    const at = this.load(position, HEADER_BYTES + length);
    const { window, view } = this;
    const end = at + HEADER_BYTES + length;
    if (crc32(window.subarray(at + SEQ_AT, end)) !== view.getUint32(at + CHECKSUM_AT, true)) {
      return undefined;
    }
    return new Frame(view.getFloat64(at + SEQ_AT, true), window, view, at + HEADER_BYTES, end);
  }

  /** Returns nothing unless a header starts there. */
  private lengthAt(position: number): number | undefined {
    const at = this.load(position, HEADER_BYTES);
    const { view } = this;
    const length = view.getUint32(at + LENGTH_AT, true);
    const isHeader =
      view.getUint32(at, true) === MAGIC.readUInt32LE() &&
      view.getInt32(at + INVERTED_LENGTH_AT, true) === ~length;
    return isHeader ? length : undefined;
  }

  /** The next place where a frame could start. */
  private searchFrom(position: number): number {
    const at = this.load(position, MAGIC.length);
    const found = this.window.subarray(0, this.windowEnd - this.windowStart).indexOf(MAGIC, at);
    return found < 0 ? this.windowEnd - MAGIC.length + 1 : this.windowStart + found;
  }

  /** Brings bytes of the file into the window, and returns where they start in it. */
  private load(position: number, length: number): number {
    if (position < this.windowStart || position + length > this.windowEnd) {
      const wanted = Math.min(Math.max(length, WINDOW_BYTES), this.size - position);
      if (wanted > this.window.length) {
        this.window = Buffer.allocUnsafeSlow(wanted);
        this.view = new DataView(this.window.buffer);
      }
      this.fill(this.window.subarray(0, wanted), position);
      this.windowStart = position;
      this.windowEnd = position + wanted;
    }
    return position - this.windowStart;
  }

  /** A bad sector costs its own page, and not the whole window. */
  private fill(bytes: Buffer, position: number): void {
    let most = bytes.length;
    for (let at = 0; at < bytes.length;) {
      const pageEnd = at + PAGE_BYTES - ((position + at) % PAGE_BYTES);
      const piece = bytes.subarray(at, most > PAGE_BYTES ? bytes.length : pageEnd);
      try {
        at += this.disk.read(this.handle, piece, position + at) || piece.fill(0).length;
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== 'EIO') throw error;
        if (most <= PAGE_BYTES) at += piece.fill(UNREADABLE).length;
        most = PAGE_BYTES;
      }
    }
  }
}
