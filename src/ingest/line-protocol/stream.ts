import { RingtreeError } from '../../base/errors.js';
import { finish } from '../../base/work.js';
import { detectEncoding } from '../../system/encoding.js';
import type { WriteReport } from '../write-report.js';
import { CR, LF } from './bytes.js';
import type { WriteOptions } from './line-context.js';
import type { LineWriter } from './writer.js';

const PIECE_BYTES = 1024 * 1024;

/** Stores a text of any length, piece by piece. Yields each piece's report. */
export async function* writeStream(
  writer: LineWriter,
  source: AsyncIterable<Buffer>,
  lineBytes: number,
  options: WriteOptions,
): AsyncGenerator<WriteReport, void, undefined> {
  let chunks: Buffer[] = [];
  let length = 0;
  let firstLine = 1;
  const failures: unknown[] = [];
  for await (const chunk of asUtf8(untilFailure(source, failures))) {
    chunks.push(chunk);
    length += chunk.length;
    if (length < PIECE_BYTES + 2 * lineBytes) continue;
    const bytes = Buffer.concat(chunks);
    const end = bytes.lastIndexOf(bytes.includes(LF) ? LF : CR) + 1;
    if (end <= lineBytes) {
      throw new RingtreeError('ERR_FILE', `near line ${firstLine}, a line has over a megabyte`);
    }
    // A string can hold line feeds, so the lines that could reach past this piece are left.
    const piece = Buffer.from(bytes.subarray(0, end));
    const report = finish(writer.write([piece], { ...options, firstLine, leavesBytes: lineBytes }));
    chunks = [bytes.subarray(report.readBytes)];
    length = bytes.length - report.readBytes;
    firstLine = report.nextLine;
    yield report;
  }
  // Where the source broke off, so may its last line have.
  const rest = Buffer.concat(chunks);
  const whole = failures.length > 0 ? rest.subarray(0, rest.lastIndexOf(LF) + 1) : rest;
  yield finish(writer.write([whole], { ...options, firstLine }));
  if (failures.length > 0) throw failures[0];
}

async function* untilFailure<T>(source: AsyncIterable<T>, failures: unknown[]): AsyncGenerator<T> {
  try {
    yield* source;
  } catch (error) {
    failures.push(error);
  }
}

async function* asUtf8(source: AsyncIterable<Buffer>): AsyncGenerator<Buffer, void, undefined> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let isFirst = true;
  for await (const chunk of source) {
    const encoding = isFirst ? detectEncoding(chunk) : 'utf-8';
    if (encoding !== 'utf-8') decoder = new TextDecoder(encoding);
    isFirst = false;
    yield decoder ? Buffer.from(decoder.decode(chunk, { stream: true })) : chunk;
  }
}
