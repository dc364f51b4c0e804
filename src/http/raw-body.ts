import type { IncomingMessage } from 'node:http';
import { createUnzip } from 'node:zlib';
import { quote } from '../store/errors.js';
import { LimitError, type Limits } from '../store/limits.js';
import { Cancelled } from '../system/pace.js';
import { HttpError } from './errors.js';

const UNZIP_CHUNK_BYTES = 128 * 1024;

/** Whether the body is packed. Throws for an encoding that cannot be unpacked. */
export function isPacked(request: IncomingMessage): boolean {
  const encoding = request.headers['content-encoding']?.trim().toLowerCase() || 'identity';
  if (['identity', 'gzip', 'x-gzip', 'deflate'].includes(encoding)) return encoding !== 'identity';
  throw new HttpError(415, `the Content-Encoding ${quote(encoding)} is not read; use gzip or none`);
}

/**
 * Reads a write's whole body, unpacked, so that one past the limit stores nothing. A gzip file
 * that is posted without its header is known by its first bytes, which no text starts with.
 */
export function readRawBody(request: IncomingMessage, limits: Limits): Promise<Buffer[]> {
  const tooLarge = (): Error =>
    LimitError.of(limits, 'write-body', 'the body is too large; send it in smaller parts');
  const isDeclaredPacked = isPacked(request);
  if (!isDeclaredPacked && Number(request.headers['content-length']) > limits['write-body']) {
    throw tooLarge();
  }

  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let length = 0;
    let stop = (): unknown => request.off('data', collect);

    const fail = (error: Error): void => {
      stop();
      chunks.length = 0;
      reject(error);
    };
    const collect = (chunk: Buffer): void => {
      length += chunk.length;
      if (length > limits['write-body']) fail(tooLarge());
      else chunks.push(chunk);
    };
    const finish = (): void => {
      resolve(chunks);
    };
    const unpack = (first: Buffer): void => {
      const unzip = createUnzip({ chunkSize: UNZIP_CHUNK_BYTES });
      stop = () => unzip.destroy();
      unzip.on('data', collect).on('end', finish);
      unzip.on('error', ({ message }) => {
        fail(new HttpError(400, `the body is not whole, valid gzip: ${message}`));
      });
      unzip.write(first);
      request.off('end', finish).pipe(unzip);
    };

    request.once('data', (first: Buffer) => {
      if (isDeclaredPacked || (first[0] === 0x1f && (first[1] ?? 0x8b) === 0x8b)) {
        unpack(first);
      } else {
        request.on('data', collect);
        collect(first);
      }
    });
    request.on('end', finish).on('error', () => {
      fail(new Cancelled());
    });
  });
}
