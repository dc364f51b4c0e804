// A call or an answer can be larger than NATS's payload limit, so each is sent in parts. A part starts
// with its own number and the number of parts, as little-endian integers of 32 bits.
import type { NatsConnection } from '@nats-io/transport-node';
import { MAX_MESSAGE_BYTES } from '../peers.js';
import { BadMessage } from '../wire.js';

const PREFIX_BYTES = 8;

export interface Destination {
  readonly connection: NatsConnection;
  readonly subject: string;
  readonly reply?: string;
  readonly payloadBytes: number;
}

export async function sendInParts(to: Destination, bytes: Uint8Array): Promise<void> {
  const { connection, subject, reply } = to;
  const partBytes = to.payloadBytes - PREFIX_BYTES;
  const count = Math.ceil(bytes.length / partBytes);
  for (let index = 0; index < count; index++) {
    // This keeps the client from buffering all parts. It never settles a flush once it has closed.
    if (index > 0) await Promise.race([connection.flush(), connection.closed()]);
    const prefix = Buffer.alloc(PREFIX_BYTES);
    prefix.writeUInt32LE(index, 0);
    prefix.writeUInt32LE(count, 4);
    const part = bytes.subarray(index * partBytes, (index + 1) * partBytes);
    connection.publish(subject, Buffer.concat([prefix, part]), { reply });
  }
}

/** Puts one message together. */
export class Assembly {
  bytes = 0;
  private readonly parts: Uint8Array[] = [];

  /** Returns the message once it is whole. Throws `BadMessage` if a part is missing. */
  add(data: Uint8Array): Uint8Array | undefined {
    const { parts } = this;
    const part = Buffer.from(data.buffer, data.byteOffset, data.length);
    if (part.length <= PREFIX_BYTES || part.readUInt32LE(0) !== parts.length) {
      throw new BadMessage('a part of it is missing');
    }
    this.bytes += part.length - PREFIX_BYTES;
    if (this.bytes > MAX_MESSAGE_BYTES) throw new BadMessage('it is too large');
    parts.push(part.subarray(PREFIX_BYTES));
    if (parts.length < part.readUInt32LE(4)) return undefined;
    return parts.length === 1 ? parts[0] : Buffer.concat(parts);
  }
}
