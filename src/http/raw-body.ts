import type { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import { createUnzip } from 'node:zlib';
import { quote } from '../store/errors.js';
import { LimitError, type Limits } from '../store/limits.js';
import { Cancelled } from '../system/pace.js';
import { HttpError } from './errors.js';
import type { Share } from './intake.js';

const UNZIP_CHUNK_BYTES = 128 * 1024;

/** A client can send a body in millions of tiny chunks, and each is an object. */
const SMALL_CHUNK_BYTES = 1024;

type BodyLimit = 'write-body' | 'json-body';

export function bodyTooLarge(limits: Limits, key: BodyLimit): LimitError {
  return LimitError.of(limits, key, 'the body is too large; send less at a time');
}

/** Refuses what the headers already show to be wrong, and returns whether the body is packed. */
export function checkBodyHeaders(
  { headers }: IncomingMessage,
  limits: Limits,
  key: BodyLimit,
): boolean {
  const encoding = headers['content-encoding']?.trim().toLowerCase() || 'identity';
  if (['gzip', 'x-gzip', 'deflate'].includes(encoding)) return true;
  if (encoding !== 'identity') {
    throw new HttpError(
      415,
      `the Content-Encoding ${quote(encoding)} is not read; use gzip or none`,
    );
  }
  if (Number(headers['content-length']) > limits[key]) throw bodyTooLarge(limits, key);
  return false;
}

/**
 * Reads a whole body, unpacked, so that a write past the limit stores nothing. A gzip file
 * that is posted without its header is known by its first bytes, which no text starts with.
 */
export function readRawBody(
  request: IncomingMessage,
  limits: Limits,
  share: Share,
  key: BodyLimit = 'write-body',
): Promise<Buffer[]> {
  const isDeclaredPacked = checkBodyHeaders(request, limits, key);

  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let length = 0;
    let source: Readable = request;

    const fail = (error: Error): void => {
      source.off('data', collect);
      if (source !== request) source.destroy();
      chunks.length = 0;
      reject(error);
    };
    const collect = (chunk: Buffer): void => {
      length += chunk.length;
      if (length > limits[key]) {
        fail(bodyTooLarge(limits, key));
        return;
      }
      append(chunks, chunk);
      share.add(chunk.length, source);
    };
    const finish = (): void => {
      share.complete();
      resolve(chunks);
    };

    request.once('data', (first: Buffer) => {
      if (isDeclaredPacked || (first[0] === 0x1f && (first[1] ?? 0x8b) === 0x8b)) {
        source = unpack(request.off('end', finish), first, fail).on('end', finish);
      }
      source.on('data', collect);
      if (source === request) collect(first);
    });
    request.on('end', finish).on('error', () => {
      fail(new Cancelled());
    });
  });
}

function append(chunks: Buffer[], chunk: Buffer): void {
  const isAfterSmall = (chunks.at(-1)?.length ?? Infinity) < SMALL_CHUNK_BYTES;
  chunks.push(isAfterSmall ? joinUnpooled(chunks.pop()!, chunk) : chunk);
}

/** A slice of Node's pool would keep all of that pool alive. */
function joinUnpooled(first: Buffer, second: Buffer): Buffer {
  const joined = Buffer.allocUnsafeSlow(first.length + second.length);
  second.copy(joined, first.copy(joined));
  return joined;
}

function unpack(request: IncomingMessage, first: Buffer, fail: (error: Error) => void): Readable {
  const unzip = createUnzip({ chunkSize: UNZIP_CHUNK_BYTES });
  const refuse = (problem: string): void => {
    fail(new HttpError(400, `the body is not whole, valid gzip: ${problem}`));
  };
  let received = first.length;
  request.on('data', (chunk: Buffer) => (received += chunk.length));
  unzip.on('error', ({ message }) => {
    refuse(message);
  });
  // zlib passes over what follows the packed data in silence.
  unzip.on('end', () => {
    if (unzip.bytesWritten < received) refuse('other bytes follow the packed data');
  });
  unzip.write(first);
  return request.pipe(unzip);
}
