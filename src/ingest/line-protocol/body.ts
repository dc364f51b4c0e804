import type { Work } from '../../base/work.js';
import { detectEncoding } from '../../system/encoding.js';
import { CR, LF } from './bytes.js';

const PIECE_BYTES = 256 * 1024;
const LINE_FEED = Buffer.from([LF]);

/**
 * Makes a body what the parsers rely on: one buffer of UTF-8 that ends in a line feed. It may
 * change the chunks' bytes.
 */
export function* prepareBody(chunks: readonly Buffer[]): Work<Buffer> {
  const [first] = chunks;
  const encoding = detectEncoding(
    first && first.length >= 2 ? first : Buffer.concat(chunks, Math.min(lengthOf(chunks), 2)),
  );
  const bytes = yield* join(encoding === 'utf-8' ? chunks : yield* toUtf8(chunks, encoding));
  if (bytes.indexOf(LF) === bytes.length - 1) yield* replaceCarriageReturns(bytes);
  return bytes;
}

function lengthOf(chunks: readonly Buffer[]): number {
  return chunks.reduce((length, chunk) => length + chunk.length, 0);
}

function* join(chunks: readonly Buffer[]): Work<Buffer> {
  const parts = chunks.at(-1)?.at(-1) === LF ? chunks : [...chunks, LINE_FEED];
  if (parts.length === 1) return parts[0]!;
  const bytes = Buffer.allocUnsafe(lengthOf(parts));
  let at = 0;
  for (const part of parts) {
    at += part.copy(bytes, at);
    yield;
  }
  return bytes;
}

function* toUtf8(chunks: readonly Buffer[], encoding: string): Work<Buffer[]> {
  const decoder = new TextDecoder(encoding);
  const decoded: Buffer[] = [];
  for (const chunk of chunks) {
    for (let at = 0; at < chunk.length; at += PIECE_BYTES) {
      const piece = chunk.subarray(at, at + PIECE_BYTES);
      decoded.push(Buffer.from(decoder.decode(piece, { stream: true })));
      yield;
    }
  }
  return [...decoded, Buffer.from(decoder.decode())];
}

/** For a body whose lines end in a carriage return alone. */
function* replaceCarriageReturns(bytes: Buffer): Work {
  for (let at = 0; at < bytes.length; at++) {
    if (bytes[at] === CR) bytes[at] = LF;
    if (at % PIECE_BYTES === PIECE_BYTES - 1) yield;
  }
}
