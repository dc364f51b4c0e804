import { isUtf8 } from 'node:buffer';

/** What a `ByteReader` throws at bytes that cannot be what they should. */
export class Damage extends Error {}

/** Reads little-endian numbers and counted names, one after the other. */
export class ByteReader {
  constructor(
    private readonly bytes: Buffer,
    public at = 0,
  ) {}

  get left(): number {
    return this.bytes.length - this.at;
  }

  uint8(): number {
    return this.bytes.readUInt8(this.take(1));
  }

  uint16(): number {
    return this.bytes.readUInt16LE(this.take(2));
  }

  uint32(): number {
    return this.bytes.readUInt32LE(this.take(4));
  }

  int64(): number {
    return Number(this.bytes.readBigInt64LE(this.take(8)));
  }

  float(): number {
    return this.bytes.readFloatLE(this.take(4));
  }

  name(length: number): string {
    const bytes = this.bytes.subarray(this.take(length), this.at);
    if (length === 0 || !isUtf8(bytes) || bytes.includes(0)) throw new Damage('a name is not text');
    return bytes.toString();
  }

  /** Returns where the bytes start. */
  private take(length: number): number {
    if (length > this.left) throw new Damage('it ends too early');
    this.at += length;
    return this.at - length;
  }
}
