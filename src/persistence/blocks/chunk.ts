// A chunk is some consecutive data of one series, compressed, with a checksum. It says all about
// itself, so it can be found again without an index. See docs/block-format.md.
import { crc32 } from 'node:zlib';
import type { SampleRun } from '../../base/columns.js';
import type { SummaryRun, TotalRun, TotalsKey } from '../../store/disk/tier.js';
import type { Modifier } from '../../store/modifiers.js';
import { STORED_MODIFIERS } from '../format/records.js';
import { BitReader, BitWriter, MalformedError, MAX_STREAM_BYTES } from './coding/bits.js';
import { MAX_COLUMN_LENGTH, readColumn, writeColumn } from './coding/columns.js';

/** A `LOSS` has no content. It stands where a damaged chunk was, so that answers go on saying so. */
export const Kind = { SAMPLES: 0, SUMMARIES: 1, TOTALS: 2, LOSS: 3 } as const;

export type Kind = (typeof Kind)[keyof typeof Kind];

const MAGIC = 0x43ff;
// Where a chunk's header has its fields.
const CHECKSUM_AT = 2;
const LENGTH_AT = 6;
const ID_AT = 8;
const EPOCH_AT = 12;
const FLAGS_AT = 16;
const COUNT_AT = 17;
const FIRST_AT = 19;
const LAST_AT = 27;
const HEADER_BYTES = 35;

export const MAX_CHUNK_BYTES = MAX_STREAM_BYTES;

/** Whose data a chunk has, and how that is to be applied. */
export interface ChunkLabel {
  readonly id: number;
  readonly epoch: number;
  /** Whether the values were stored as Floats. */
  readonly isFloat: boolean;
  /** How a sample meets one with the same time from an earlier chunk. */
  readonly modifier: Modifier;
}

/** Something with data of one kind, from `firstMs` up to and including `lastMs`. */
export interface Stretch {
  readonly kind: Kind;
  readonly firstMs: number;
  readonly lastMs: number;
}

export interface Chunk extends ChunkLabel, Stretch {
  readonly count: number;
  readonly checksum: number;
  /** All of it, as it lies in a block. */
  readonly bytes: Uint8Array;
}

const writer = new BitWriter();
const reader = new BitReader();
const OFFSETS = new Float64Array(MAX_COLUMN_LENGTH);

export function encodeSamples(label: ChunkLabel, { timesMs, values }: SampleRun): Chunk {
  const stretch = { kind: Kind.SAMPLES, firstMs: timesMs[0]!, lastMs: timesMs.at(-1)! };
  return encode(label, stretch, values.length, [offsetsOf(timesMs, stretch.firstMs), values]);
}

/** Uses the start of `both` for the two columns. Throws a `MalformedError` unless they are as the header says. */
export function decodeSamples(
  chunk: Chunk,
  both: Float64Array = new Float64Array(2 * chunk.count),
): SampleRun {
  const { count, firstMs, lastMs } = chunk;
  reader.load(chunk.bytes.subarray(HEADER_BYTES));
  const timesMs = readTimes(both.subarray(0, count), firstMs);
  if (timesMs[0] !== firstMs || timesMs[count - 1] !== lastMs)
    throw new MalformedError('times disagree');
  return { timesMs, values: readColumn(reader, both.subarray(count, 2 * count)) };
}

/** The chunk stands for all samples from `firstMs` to `lastMs`. A summary of one sample needs only its sum. */
export function encodeSummaries(
  label: ChunkLabel,
  firstMs: number,
  lastMs: number,
  run: SummaryRun,
): Chunk {
  const { timesMs, counts, sums, mins, maxs } = run;
  const ofSeveral = (column: Float64Array): Float64Array =>
    column.filter((_, at) => counts[at]! > 1);
  const columns = [offsetsOf(timesMs, firstMs), counts, sums, ofSeveral(mins), ofSeveral(maxs)];
  return encode(label, { kind: Kind.SUMMARIES, firstMs, lastMs }, counts.length, columns);
}

export function decodeSummaries({ bytes, count, firstMs }: Chunk): SummaryRun {
  reader.load(bytes.subarray(HEADER_BYTES));
  const timesMs = readTimes(new Float64Array(count), firstMs);
  const counts = readColumn(reader, new Float64Array(count));
  const sums = readColumn(reader, new Float64Array(count));
  const readExtremes = (): Float64Array => {
    const extremes = readColumn(
      reader,
      counts.filter((samples) => samples > 1),
    );
    let next = 0;
    return sums.map((sum, at) => (counts[at]! > 1 ? extremes[next++]! : sum));
  };
  return { timesMs, counts, sums, mins: readExtremes(), maxs: readExtremes() };
}

/** Its epoch is the key's `childCount`. */
export function encodeTotals(id: number, key: TotalsKey, { sums, counts }: TotalRun): Chunk {
  const label: ChunkLabel = { id, epoch: key.childCount, isFloat: false, modifier: 'last' };
  const stretch = { kind: Kind.TOTALS, firstMs: key.fromMs, lastMs: key.toMs - 1 };
  return encode(label, stretch, sums.length, [Float64Array.of(key.fingerprint), sums, counts]);
}

/** Returns nothing if the chunk has the totals of other data. */
export function decodeTotals({ bytes, count }: Chunk, fingerprint: number): TotalRun | undefined {
  reader.load(bytes.subarray(HEADER_BYTES));
  if (readColumn(reader, new Float64Array(1))[0] !== fingerprint) return undefined;
  const sums = readColumn(reader, new Float64Array(count));
  return { sums, counts: readColumn(reader, new Float64Array(count)) };
}

export function encodeLoss(id: number, epoch: number, firstMs: number, lastMs: number): Chunk {
  return encode(
    { id, epoch, isFloat: false, modifier: 'last' },
    { kind: Kind.LOSS, firstMs, lastMs },
    0,
    [],
  );
}

/** The chunk that starts at an offset, if a whole and undamaged one does. It shares the bytes. */
export function parseChunk(bytes: Uint8Array, view: DataView, at: number): Chunk | undefined {
  if (at + HEADER_BYTES > bytes.length || view.getUint16(at, true) !== MAGIC) return undefined;
  const end = at + HEADER_BYTES + view.getUint16(at + LENGTH_AT, true);
  const checksum = view.getUint32(at + CHECKSUM_AT, true);
  if (end > bytes.length || crc32(bytes.subarray(at + LENGTH_AT, end)) !== checksum)
    return undefined;
  const flags = bytes[at + FLAGS_AT]!;
  const kind = (flags & 3) as Kind;
  const modifier = STORED_MODIFIERS[flags >> 3];
  const count = view.getUint16(at + COUNT_AT, true);
  const [firstMs, lastMs] = [
    view.getFloat64(at + FIRST_AT, true),
    view.getFloat64(at + LAST_AT, true),
  ];
  const isCounted = count <= MAX_COLUMN_LENGTH && (count === 0) === (kind === Kind.LOSS);
  const isOrdered =
    firstMs <= lastMs && Number.isSafeInteger(firstMs) && Number.isSafeInteger(lastMs);
  if (modifier === undefined || !isCounted || !isOrdered) return undefined;
  const [id, epoch] = [view.getUint32(at + ID_AT, true), view.getUint32(at + EPOCH_AT, true)];
  const isFloat = (flags & 4) !== 0;
  return {
    id,
    epoch,
    isFloat,
    modifier,
    kind,
    firstMs,
    lastMs,
    count,
    checksum,
    bytes: bytes.subarray(at, end),
  };
}

export function viewOf({ buffer, byteOffset, length }: Uint8Array): DataView {
  return new DataView(buffer, byteOffset, length);
}

function encode(
  { id, epoch, isFloat, modifier }: ChunkLabel,
  { kind, firstMs, lastMs }: Stretch,
  count: number,
  columns: readonly Float64Array[],
): Chunk {
  writer.startAt(HEADER_BYTES);
  for (const column of columns) writeColumn(writer, column);
  // Small chunks share a buffer of Node's pool, which costs less than one for each.
  const bytes = Buffer.from(writer.bytes.subarray(0, writer.end));
  bytes.writeUInt16LE(MAGIC);
  bytes.writeUInt16LE(bytes.length - HEADER_BYTES, LENGTH_AT);
  bytes.writeUInt32LE(id, ID_AT);
  bytes.writeUInt32LE(epoch, EPOCH_AT);
  bytes[FLAGS_AT] = kind | (Number(isFloat) << 2) | (STORED_MODIFIERS.indexOf(modifier) << 3);
  bytes.writeUInt16LE(count, COUNT_AT);
  bytes.writeDoubleLE(firstMs, FIRST_AT);
  bytes.writeDoubleLE(lastMs, LAST_AT);
  const checksum = crc32(bytes.subarray(LENGTH_AT));
  bytes.writeUInt32LE(checksum, CHECKSUM_AT);
  return { id, epoch, isFloat, modifier, kind, firstMs, lastMs, count, checksum, bytes };
}

function offsetsOf(timesMs: Float64Array, firstMs: number): Float64Array {
  for (let at = 0; at < timesMs.length; at++) OFFSETS[at] = timesMs[at]! - firstMs;
  return OFFSETS.subarray(0, timesMs.length);
}

function readTimes(timesMs: Float64Array, firstMs: number): Float64Array {
  readColumn(reader, timesMs);
  for (let at = 0, previousMs = -Infinity; at < timesMs.length; at++) {
    const timeMs = (timesMs[at]! += firstMs);
    if (!(timeMs > previousMs)) throw new MalformedError('times do not rise');
    previousMs = timeMs;
  }
  return timesMs;
}
