import { isUtf8 } from 'node:buffer';
import type { Work } from '../base/work.js';
import { detectEncoding, type Encoding } from '../system/encoding.js';
import { release } from '../system/release.js';
import { HttpError } from './errors.js';

/**
 * Joins a body's chunks into one buffer of UTF-8 without a byte order mark, and frees the chunks.
 * Invalid bytes are refused, because a name with U+FFFD in their place would silently match nothing.
 */
export function* toUtf8(chunks: readonly Buffer[]): Work<Buffer> {
  // Only the last chunk of a body can be shorter than two bytes.
  const encoding = chunks[0] ? detectEncoding(chunks[0]) : 'utf-8';
  const parts = encoding === 'utf-8' ? chunks : yield* transcode(chunks, encoding);
  const bytes = parts.length === 1 ? parts[0]! : yield* join(parts);
  if (!isUtf8(bytes)) throw notText();
  return bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf ? bytes.subarray(3) : bytes;
}

function* transcode(chunks: readonly Buffer[], encoding: Encoding): Work<Buffer[]> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  const parts: Buffer[] = [];
  for (const [index, chunk] of chunks.entries()) {
    try {
      parts.push(Buffer.from(decoder.decode(chunk, { stream: index < chunks.length - 1 })));
    } catch {
      throw notText();
    }
    release(chunk);
    yield;
  }
  return parts;
}

function* join(parts: readonly Buffer[]): Work<Buffer> {
  const bytes = Buffer.allocUnsafe(parts.reduce((length, part) => length + part.length, 0));
  let at = 0;
  for (const part of parts) {
    at += part.copy(bytes, at);
    release(part);
    yield;
  }
  return bytes;
}

function notText(): HttpError {
  return new HttpError(400, 'the body is not UTF-8; send it in UTF-8 or UTF-16');
}
