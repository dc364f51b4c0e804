import { RingtreeError } from '../../base/errors.js';
import { limitMessage } from '../../base/limits.js';
import { detectEncoding } from '../../system/encoding.js';
import type { Appender } from '../appender.js';
import type { WriteReport } from '../write-report.js';
import { CR, LF } from './bytes.js';
import type { WriteOptions } from './line-context.js';
import { LineWriter } from './writer.js';

const PIECE_BYTES = 1024 * 1024;

/** Stores a text of any length in pieces, and yields each piece's report once it is committed. */
export async function* writeStream(
  appender: Appender,
  source: AsyncIterable<Buffer>,
  options: WriteOptions,
): AsyncGenerator<WriteReport, void, undefined> {
  const writer = new LineWriter(appender);
  const write = (piece: Buffer, place: WriteOptions): Promise<WriteReport> =>
    appender.write((batch) => writer.write(batch, [piece], { ...options, ...place }));
  const { limits } = appender;
  const lineBytes = limits.line;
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
      if (length - end <= limits['message-line']) continue;
      const problem = `near line ${firstLine}, a line is too long`;
      throw new RingtreeError('ERR_FILE', limitMessage(limits, 'message-line', problem));
    }
    // A string can hold line feeds, so the lines that could reach past this piece are left.
    const piece = Buffer.from(bytes.subarray(0, end));
    const report = await write(piece, { firstLine, leavesBytes: lineBytes });
    chunks = [bytes.subarray(report.readBytes)];
    length = bytes.length - report.readBytes;
    firstLine = report.nextLine;
    yield report;
  }
  // If the source broke off, its last line may be incomplete, and is left out.
  const rest = Buffer.concat(chunks);
  const whole = failures.length > 0 ? rest.subarray(0, rest.lastIndexOf(LF) + 1) : rest;
  yield await write(whole, { firstLine });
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
