import type { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import { createUnzip } from 'node:zlib';
import type { Context } from 'koa';
import { quote } from '../base/errors.js';
import { LimitError, type Limits } from '../base/limits.js';
import { Cancelled, StreamPacer } from '../system/pace.js';
import { release } from '../system/release.js';
import { accountOf, type Account } from './budget/account.js';
import { HttpError } from './errors.js';

const UNZIP_CHUNK_BYTES = 128 * 1024;
/** zlib's window and state, and its output buffer. */
const UNZIP_BYTES = 48 * 1024 + UNZIP_CHUNK_BYTES;

/** A request's own objects are counted, so that many stalled, empty uploads fill the budget too. */
const REQUEST_BYTES = 8 * 1024;
/** A body is held as its chunks, and once more when they are joined. */
const COPIES = 2;
/** An upload's time-out restarts each time this many bytes arrive, so a trickle still times out. */
const PROGRESS_BYTES = 64 * 1024;

/** Smaller chunks are joined, because a client can send millions of them, and each is an object. */
const SMALL_CHUNK_BYTES = 1024;

/**
 * A long body takes turns with other tasks, as Node reads up to 2 MB from each socket at once. Its
 * last bytes do not, because Node drops a paused body if the sender closes the connection.
 */
const UNPACED_BYTES = 128 * 1024;

const GZIP_MAGIC = [0x1f, 0x8b] as const;

type BodyLimit = 'write-body' | 'json-body';

function bodyTooLarge(limits: Limits, key: BodyLimit): LimitError {
  return LimitError.of(limits, key, 'the body is too large; send less at a time');
}

/** Refuses what the headers already show to be wrong, and returns whether the body is compressed. */
function checkBodyHeaders(
  { headers }: IncomingMessage,
  limits: Limits,
  key: BodyLimit,
  ownEncoding: string | undefined,
): boolean {
  const plain = ownEncoding ?? 'identity';
  const encoding = headers['content-encoding']?.trim().toLowerCase() || plain;
  if (!ownEncoding && ['gzip', 'x-gzip', 'deflate'].includes(encoding)) return true;
  if (encoding !== plain) {
    const remedy = `use ${ownEncoding ?? 'gzip or none'}`;
    throw new HttpError(415, `the Content-Encoding ${quote(encoding)} is not read; ${remedy}`);
  }
  if (Number(headers['content-length']) > limits[key]) throw bodyTooLarge(limits, key);
  return false;
}

/**
 * Reads a whole body, unpacked, so that a write past the limit stores nothing. Room for it is
 * reserved first, and TCP holds the sender back until there is some. A route that has an
 * `ownEncoding` takes no other, and gets the body still packed.
 */
export async function readRawBody(
  ctx: Context,
  limits: Limits,
  key: BodyLimit,
  ownEncoding?: string,
): Promise<Buffer[]> {
  const { req: request } = ctx;
  const isDeclaredCompressed = checkBodyHeaders(request, limits, key, ownEncoding);
  const account = accountOf(ctx);
  const expectedBytes = Math.min(Number(request.headers['content-length'] ?? 0), limits[key]);
  const waiting = account.reserve(REQUEST_BYTES + COPIES * expectedBytes);
  if (waiting) await waiting;
  return receive(request, account, { limits, key, expectedBytes, isDeclaredCompressed });
}

interface Upload {
  readonly limits: Limits;
  readonly key: BodyLimit;
  /** The length for which there is room already. */
  readonly expectedBytes: number;
  readonly isDeclaredCompressed: boolean;
}

function receive(request: IncomingMessage, account: Account, upload: Upload): Promise<Buffer[]> {
  const { limits, key } = upload;
  return new Promise((resolve, reject) => {
    const pacer = new StreamPacer();
    const chunks: Buffer[] = [];
    let length = 0;
    let roomBytes = upload.expectedBytes;
    let progressAt = PROGRESS_BYTES;
    let source: Readable = request;
    /** Resolves once the budget has more room. The body may end before that. */
    let growing: Promise<void> | undefined;

    const arrived = (): void => {
      account.stopWaitingForClient();
    };
    const cancel = (): void => {
      if (!request.readableEnded) fail(new Cancelled());
    };
    const fail = (error: Error): void => {
      arrived();
      request.off('data', start).off('end', arrived);
      source.off('data', collect).off('end', finish);
      if (source !== request) source.destroy();
      chunks.splice(0).forEach(release);
      reject(error);
    };
    const grow = (): void => {
      const bytes = Math.min(Math.max(length, 2 * roomBytes), limits[key]) - roomBytes;
      roomBytes += bytes;
      growing = account.reserve(COPIES * bytes)?.then(() => void source.resume());
      growing?.catch(fail);
      if (growing) source.pause();
    };
    const collect = (chunk: Buffer): void => {
      length += chunk.length;
      if (length > limits[key]) {
        fail(bodyTooLarge(limits, key));
        return;
      }
      append(chunks, chunk);
      if (length >= progressAt && !request.readableEnded) {
        progressAt = length + PROGRESS_BYTES;
        account.waitForClient('upload-timeout', fail);
      }
      if (length > roomBytes) grow();
      else if (upload.expectedBytes - length > UNPACED_BYTES) pacer.pauseIfDue(source);
    };
    const finish = (): void => {
      resolve(growing ? growing.then(() => chunks) : chunks);
    };
    const start = (first: Buffer): void => {
      // A gzip file that is posted without its header is recognised by its first two bytes.
      const isGzip = first[0] === GZIP_MAGIC[0] && (first[1] ?? GZIP_MAGIC[1]) === GZIP_MAGIC[1];
      if (upload.isDeclaredCompressed || isGzip) {
        account.add(UNZIP_BYTES);
        source = unpack(request.off('end', finish), first, fail).on('end', finish);
      }
      source.on('data', collect);
      if (source === request) collect(first);
    };

    request.once('data', start).on('end', finish).on('end', arrived).on('error', cancel);
    account.waitForClient('upload-timeout', fail);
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
  // zlib silently ignores any bytes after the compressed data.
  unzip.on('end', () => {
    if (unzip.bytesWritten < received) refuse('other bytes follow the packed data');
  });
  unzip.write(first);
  return request.pipe(unzip);
}
