// Every message of a site: the letters RT, a byte with the protocol's version, and MessagePack.
import { decode, encode, ExtensionCodec } from '@msgpack/msgpack';
import { z } from 'zod';
import { describeIssue } from '../system/issues.js';

/** Rises only with a change that older releases would misread. They ignore new optional keys. */
export const PROTOCOL_VERSION = 1;

const HEADER = Uint8Array.of(0x52, 0x54, PROTOCOL_VERSION);

/** A message that is damaged, or that no release of Ringtree has sent. */
export class BadMessage extends Error {}

/** A message that only a later release can read. */
export class NewerMessage extends Error {}

const extensionCodec = new ExtensionCodec();
[Float64Array, Uint16Array].forEach((Column, type) => {
  extensionCodec.register({
    type,
    // All processors that Node's own builds run on are little-endian, except for IBM's.
    encode: (value) =>
      value instanceof Column
        ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
        : null,
    // The copy puts the numbers at addresses that suit their size.
    decode: (bytes) => new Column(new Uint8Array(bytes).buffer),
  });
});

export const bytesShape = z.custom<Uint8Array>((value) => value instanceof Uint8Array);
export const doublesShape = z.custom<Float64Array>((value) => value instanceof Float64Array);
export const indexesShape = z.custom<Uint16Array>((value) => value instanceof Uint16Array);
/** Unlike `z.number()`, it takes Infinity and NaN. */
export const anyNumberShape = z.custom<number>((value) => typeof value === 'number');

export function pack(value: unknown): Uint8Array {
  return Buffer.concat([HEADER, encode(value, { extensionCodec, ignoreUndefined: true })]);
}

/** Throws `BadMessage` or `NewerMessage`. */
export function unpack<T>(bytes: Uint8Array, shape: z.ZodType<T>): T {
  const [first, second, version = 0] = bytes;
  if (first !== HEADER[0] || second !== HEADER[1]) throw new BadMessage('it is not from Ringtree');
  if (version > PROTOCOL_VERSION) {
    throw new NewerMessage(`it has version ${version}, and this release reads ${PROTOCOL_VERSION}`);
  }
  let value: unknown;
  try {
    // No list can be longer than the message, so a wrong length allocates nothing.
    const { length } = bytes;
    const limits = { maxArrayLength: length, maxMapLength: length };
    value = decode(bytes.subarray(HEADER.length), { extensionCodec, ...limits });
  } catch (error) {
    throw new BadMessage((error as Error).message);
  }
  return check(value, shape);
}

export function check<T>(value: unknown, shape: z.ZodType<T>): T {
  const parsed = shape.safeParse(value);
  if (parsed.success) return parsed.data;
  throw new BadMessage(describeIssue(parsed.error.issues[0]!, 'the message'));
}
