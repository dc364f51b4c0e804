// cc-metric-store 1.5's `current.wal`: a u32 magic, and then a record for each sample. Numbers are
// little-endian.
//
//   record   u32 magic, u32 length, payload, u32 CRC-32 of the payload
//   payload  i64 time, u16 length and metric, u8 count, a u8 length and a name for each level, f32 value
import { crc32 } from 'node:zlib';
import type { Work } from '../base/work.js';
import type { Address } from '../ingest/appender.js';
import { ByteReader, Damage } from './byte-reader.js';
import type { Place } from './host-levels.js';
import type { SeriesLoader } from './series-loader.js';

const FILE_MAGIC = Buffer.from('01a71dcc', 'hex');
const RECORD_MAGIC = Buffer.from('a1a71dcc', 'hex');
const HEAD_BYTES = 8;
const CRC_BYTES = 4;
const TIME_BYTES = 8;
const VALUE_BYTES = 4;
const MIN_PAYLOAD_BYTES = 15;
/** No metric's name and levels take more. */
const MAX_PAYLOAD_BYTES = 128 * 1024;

interface Samples {
  readonly address: Address;
  readonly timesSec: number[];
  readonly values: number[];
}

/** Stores every record whose checksum is right. Unlike the original, it goes on after damage. */
export function* loadWal(bytes: Buffer, host: Place, loader: SeriesLoader): Work {
  /** By the raw bytes of their names. */
  const series = new Map<string, Samples>();
  let damagedBytes = 0;
  let at = FILE_MAGIC.subarray(0, bytes.length).equals(bytes.subarray(0, 4))
    ? FILE_MAGIC.length
    : 0;
  while (at < bytes.length) {
    const payload = payloadAt(bytes, at);
    if (payload && addSample(payload, host, series)) {
      at += HEAD_BYTES + payload.length + CRC_BYTES;
    } else {
      const next = bytes.indexOf(RECORD_MAGIC, at + 1);
      if (next < 0 && isCutOff(bytes.subarray(at))) break;
      damagedBytes += (next < 0 ? bytes.length : next) - at;
      at = next < 0 ? bytes.length : next;
    }
    yield;
  }
  if (damagedBytes > 0) loader.complain('it is damaged', `${damagedBytes} bytes were left out`);
  for (const samples of series.values()) yield* loader.load(samples);
}

function payloadAt(bytes: Buffer, at: number): Buffer | undefined {
  const start = at + HEAD_BYTES;
  if (start > bytes.length || bytes.readUInt32LE(at) !== RECORD_MAGIC.readUInt32LE())
    return undefined;
  const length = bytes.readUInt32LE(at + RECORD_MAGIC.length);
  const end = start + length;
  if (!isPayloadLength(length) || end + CRC_BYTES > bytes.length) return undefined;
  const payload = bytes.subarray(start, end);
  return crc32(payload) === bytes.readUInt32LE(end) ? payload : undefined;
}

/** Whether the bytes are the start of a record. A crash leaves that, and it is no damage. */
function isCutOff(rest: Buffer): boolean {
  const magic = rest.subarray(0, RECORD_MAGIC.length);
  if (!magic.equals(RECORD_MAGIC.subarray(0, magic.length))) return false;
  if (rest.length < HEAD_BYTES) return true;
  const length = rest.readUInt32LE(RECORD_MAGIC.length);
  if (!isPayloadLength(length) || HEAD_BYTES + length + CRC_BYTES <= rest.length) return false;
  // A whole record whose length has grown is damage.
  const payload = rest.subarray(HEAD_BYTES, -CRC_BYTES);
  return (
    payload.length < MIN_PAYLOAD_BYTES ||
    crc32(payload) !== rest.readUInt32LE(rest.length - CRC_BYTES)
  );
}

function isPayloadLength(length: number): boolean {
  return length >= MIN_PAYLOAD_BYTES && length <= MAX_PAYLOAD_BYTES;
}

/** Returns false if the payload's names cannot be read. */
function addSample(payload: Buffer, host: Place, series: Map<string, Samples>): boolean {
  const valueAt = payload.length - VALUE_BYTES;
  const key = payload.toString('latin1', TIME_BYTES, valueAt);
  let samples = series.get(key);
  if (samples === undefined) {
    const address = readAddress(payload.subarray(TIME_BYTES, valueAt), host);
    if (address === undefined) return false;
    series.set(key, (samples = { address, timesSec: [], values: [] }));
  }
  samples.timesSec.push(Number(payload.readBigInt64LE()));
  samples.values.push(payload.readFloatLE(valueAt));
  return true;
}

function readAddress(names: Buffer, host: Place): Address | undefined {
  const reader = new ByteReader(names);
  try {
    const metric = reader.name(reader.uint16());
    let place = host;
    for (let left = reader.uint8(); left > 0; left--)
      place = place.child(reader.name(reader.uint8()));
    return reader.left === 0 ? place.addressOf(metric) : undefined;
  } catch (error) {
    if (error instanceof Damage) return undefined;
    throw error;
  }
}
