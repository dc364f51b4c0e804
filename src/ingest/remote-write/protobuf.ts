import { RingtreeError } from '../../base/errors.js';
import { decodeName } from '../names.js';

export const VARINT = 0;
export const FIXED_64 = 1;
export const DELIMITED = 2;
const FIXED_32 = 5;

const MAX_VARINT_BYTES = 10;
/** A double holds any varint of this length exactly. */
const MAX_EXACT_VARINT_BYTES = 7;
const FIELDS_PER_PAUSE = 32;
const MAX_TAG = 2 ** 32 - 1;

/** A field's number and its wire type, as they are sent. */
export function tagOf(fieldNumber: number, wireType: number): number {
  return fieldNumber * 8 + wireType;
}

/** Steps through the fields of one message of Protocol Buffers. It throws at damage. */
export class FieldReader {
  /** These describe the field that `next` has stepped to. */
  tag = 0;
  start = 0;
  end: number;
  private contentStart = 0;
  private fieldCount = 0;

  constructor(
    private readonly bytes: Buffer,
    start: number,
    private readonly stop: number,
  ) {
    this.end = start;
  }

  /** Whether to pause after this field. A usual message is too short to be worth any pause. */
  get isPauseDue(): boolean {
    return this.fieldCount % FIELDS_PER_PAUSE === 0;
  }

  /** Returns false at the message's end. */
  next(): boolean {
    if (this.end === this.stop) return false;
    this.fieldCount++;
    this.start = this.end;
    this.tag = this.readVarint();
    if (this.tag < tagOf(1, 0) || this.tag > MAX_TAG) throw this.damaged();
    const wireType = this.tag % 8;
    const length = wireType === DELIMITED ? this.readVarint() : 0;
    this.contentStart = this.end;
    if (wireType === DELIMITED) this.end += length;
    else if (wireType === VARINT) this.readVarint();
    else if (wireType === FIXED_64) this.end += 8;
    else if (wireType === FIXED_32) this.end += 4;
    else throw this.damaged();
    if (this.end > this.stop) throw this.damaged();
    return true;
  }

  asMessage(): FieldReader {
    return new FieldReader(this.bytes, this.contentStart, this.end);
  }

  asBytes(): Buffer {
    return this.bytes.subarray(this.contentStart, this.end);
  }

  asName(): string {
    return decodeName(this.bytes, this.contentStart, this.end);
  }

  asDouble(): number {
    return this.bytes.readDoubleLE(this.contentStart);
  }

  asFixed64(): bigint {
    return this.bytes.readBigUInt64LE(this.contentStart);
  }

  asInt64(): number {
    const { bytes, contentStart, end } = this;
    if (end - contentStart <= MAX_EXACT_VARINT_BYTES) {
      let value = 0;
      for (let at = end - 1; at >= contentStart; at--) value = value * 0x80 + (bytes[at]! & 0x7f);
      return value;
    }
    const bits = this.asBytes().reduceRight((sum, byte) => (sum << 7n) | BigInt(byte & 0x7f), 0n);
    return Number(BigInt.asIntN(64, bits));
  }

  /** It is exact up to 2⁵³, and any tag or length beyond that is damage anyway. */
  private readVarint(): number {
    const { bytes } = this;
    const last = Math.min(this.end + MAX_VARINT_BYTES, this.stop);
    for (let value = 0, scale = 1; this.end < last; scale *= 0x80) {
      const byte = bytes[this.end++]!;
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw this.damaged();
  }

  private damaged(): RingtreeError {
    const message = `the body is no WriteRequest of remote write 1.0 from its byte ${this.start} on`;
    return new RingtreeError('ERR_INVALID_ARGUMENT', message);
  }
}
