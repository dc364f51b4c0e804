// Reads the series of a `WriteRequest` whose labels are known. This folder is AssemblyScript, and
// `../kernel.ts` is the other side. `../messages.ts` has the layout of the messages.
import { findKey, guessKey, Key, learnKey } from '../../line-protocol/kernel/keys';
import { byteAt } from '../../line-protocol/kernel/words';

export { setSeed } from '../../line-protocol/kernel/keys';

export const INPUT_BYTES: usize = 64 * 1024;
/** No series or sample is shorter than two bytes. */
export const MAX_ROWS: usize = INPUT_BYTES / 2;

/** Reading may run this far past the end before that is noticed. */
const SLACK: usize = 32;

export const INPUT = heap.alloc(INPUT_BYTES + SLACK);
// A row is a sample: the number of its labels' key, its value, its time, and its series' offset.
// A series that is not plainly good has one row, with `NO_KEY`.
export const KEYS = heap.alloc(MAX_ROWS * 4);
export const VALUES = heap.alloc(MAX_ROWS * 8);
export const TIMES = heap.alloc(MAX_ROWS * 8);
export const OFFSETS = heap.alloc(MAX_ROWS * 4);

const NO_KEY: i32 = -1;
/** The end of a field that is damaged or cut off. It lies after every real end. */
const NO_END: usize = usize.MAX_VALUE;

const VARINT: u32 = 0;
const FIXED_64: u32 = 1;
const DELIMITED: u32 = 2;
const FIXED_32: u32 = 5;

// Each field's tag: its number and its wire type.
const SERIES: u32 = (1 << 3) | DELIMITED;
const LABEL: u32 = (1 << 3) | DELIMITED;
const SAMPLE: u32 = (2 << 3) | DELIMITED;
const VALUE: u32 = (1 << 3) | FIXED_64;
const TIMESTAMP: u32 = (2 << 3) | VARINT;

let rowCount: usize = 0;
let readEnd: usize = 0;
/** What `readVarint` has read. */
let varint: u64 = 0;
/** Where the content of the field that `endOfDelimited` has read starts. */
let content: usize = 0;

/** The number of the key at the start of `INPUT`, or -1 if it is new and may not be added. */
export function learn(parent: i32, length: usize, mayAdd: bool): i32 {
  return learnKey(parent, INPUT, length, mayAdd);
}

/** Reads `INPUT` up to the first field that is not whole. Returns the number of rows. */
export function readRequest(length: usize): usize {
  const stop = INPUT + length;
  let at = INPUT;
  rowCount = 0;
  while (at < stop) {
    const tagEnd = readVarint(at);
    const tag = varint;
    if (tagEnd >= stop || tag < 8 || tag > u32.MAX_VALUE) break;
    const end = endOfField(u32(tag) & 7, tagEnd);
    if (end > stop) break;
    if (tag === SERIES) {
      const firstRow = rowCount;
      if (!readSeries(content, end, at - INPUT)) {
        rowCount = firstRow;
        addRow(NO_KEY, 0, 0, at - INPUT);
      }
    }
    at = end;
  }
  readEnd = at;
  return rowCount;
}

export function readBytes(): usize {
  return readEnd - INPUT;
}

/** Takes a series that has known labels, and after them nothing but samples. */
function readSeries(start: usize, end: usize, offset: usize): bool {
  const key = findLabels(start, end);
  if (!key) return false;
  for (let at = start + key.length; at < end;) {
    if (byteAt(at) !== SAMPLE) return false;
    const sampleEnd = endOfDelimited(at + 1);
    if (sampleEnd > end) return false;
    // A value or a time of 0 is left out.
    let bits: u64 = 0;
    let timeMs: i64 = 0;
    at = content;
    if (at < sampleEnd && byteAt(at) === VALUE) {
      bits = load<u64>(at + 1);
      at += 9;
    }
    if (at < sampleEnd && byteAt(at) === TIMESTAMP) {
      at = readVarint(at + 1);
      timeMs = i64(varint);
    }
    if (at !== sampleEnd) return false;
    addRow(key.number, bits, f64(timeMs) / 1000, offset);
  }
  return true;
}

function findLabels(start: usize, end: usize): Key | null {
  const guess = guessKey(NO_KEY, start, end);
  if (guess && byteAt(start + guess.length) !== LABEL) return guess;
  let at = start;
  while (at < end && byteAt(at) === LABEL) at = endOfDelimited(at + 1);
  return at > start && at <= end ? findKey(NO_KEY, start, at - start) : null;
}

/** The value is stored as its bits, because those tell a stale marker from any other NaN. */
function addRow(key: i32, bits: u64, timeSec: f64, offset: usize): void {
  const row = rowCount++;
  store<i32>(KEYS + 4 * row, key);
  store<u64>(VALUES + 8 * row, bits);
  store<f64>(TIMES + 8 * row, timeSec);
  store<u32>(OFFSETS + 4 * row, u32(offset));
}

function endOfField(wireType: u32, at: usize): usize {
  if (wireType === DELIMITED) return endOfDelimited(at);
  if (wireType === VARINT) return readVarint(at);
  if (wireType === FIXED_64) return at + 8;
  return wireType === FIXED_32 ? at + 4 : NO_END;
}

function endOfDelimited(at: usize): usize {
  const first = byteAt(at);
  if (first < 0x80) return (content = at + 1) + first;
  content = readVarint(at);
  return content === NO_END || varint > INPUT_BYTES ? NO_END : content + usize(varint);
}

/** Returns the end. */
function readVarint(at: usize): usize {
  let value: u64 = 0;
  for (let shift: u64 = 0; shift < 64; shift += 7) {
    const byte = byteAt(at++);
    value |= u64(byte & 0x7f) << shift;
    if (byte < 0x80) {
      varint = value;
      return at;
    }
  }
  return NO_END;
}
