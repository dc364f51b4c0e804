// Reads Carbon's lines whose names are known. This folder is AssemblyScript, and `../kernel.ts` is
// the other side.
import { CR, LETTER_I, LF, SPACE } from '../../line-protocol/kernel/characters';
import { decimal, scanDecimal } from '../../line-protocol/kernel/decimal';
import { findKey, guessKey, learnKey } from '../../line-protocol/kernel/keys';
import { areEqual, byteAt, skipPrintable } from '../../line-protocol/kernel/words';

export { setSeed } from '../../line-protocol/kernel/keys';

export const INPUT_BYTES: usize = 32 * 1024;
/** An empty line has no row, and any other has at least two bytes. */
export const MAX_ROWS: usize = INPUT_BYTES / 2;

export const INPUT = heap.alloc(INPUT_BYTES + 8);
// A row is a line: the number of its key, its value, its timestamp, and its offset. A key is a name
// with the space after it. A line whose name is new, or that is not plainly good, has `NO_KEY`.
export const KEYS = heap.alloc(MAX_ROWS * 4);
export const VALUES = heap.alloc(MAX_ROWS * 8);
export const TIMES = heap.alloc(MAX_ROWS * 8);
export const OFFSETS = heap.alloc(MAX_ROWS * 4);
/** The length of each line's key, or 0 unless just a value and a timestamp follow it. */
export const KEY_LENGTHS = heap.alloc(MAX_ROWS * 4);

const NO_KEY: i32 = -1;

/** The last timestamp in `INPUT`, with the byte after it. Its length is 0 before the first. */
let timeStart: usize = 0;
let timeLength: usize = 0;
let timeSec: f64 = 0;

/** Turns a timestamp into seconds. */
declare function toSeconds(timestamp: f64): f64;

/** The number of the key at the start of `INPUT`, or -1 if it is new and may not be added. */
export function learn(parent: i32, length: usize, mayAdd: bool): i32 {
  return learnKey(parent, INPUT, length, mayAdd);
}

/** Reads all of `INPUT`, which must end in a line feed. Returns the number of rows. */
export function readLines(length: usize): usize {
  const stop = INPUT + length;
  let row: usize = 0;
  timeLength = 0;
  for (let at = INPUT; at < stop; at++) {
    if (!endsLine(at)) at = readLine(row++, at, stop);
  }
  return row;
}

/** Returns where the line ends. */
function readLine(row: usize, start: usize, stop: usize): usize {
  let key = guessKey(NO_KEY, start, stop);
  const keyLength = key ? key.length : skipPrintable(start) + 1 - start;
  const hasName = keyLength > 1 && byteAt(start + keyLength - 1) === SPACE;
  let end = hasName ? readSample(row, start + keyLength, stop) : 0;
  if (end !== 0 && !key) key = findKey(NO_KEY, start, keyLength);
  store<i32>(KEYS + 4 * row, end !== 0 && key ? key.number : NO_KEY);
  store<u32>(KEY_LENGTHS + 4 * row, end !== 0 ? u32(keyLength) : 0);
  store<u32>(OFFSETS + 4 * row, u32(start - INPUT));
  if (end === 0) for (end = start; !endsLine(end);) end++;
  return end;
}

/** Reads a value, a space and a timestamp. Returns the end of the line if that follows, and else 0. */
function readSample(row: usize, start: usize, stop: usize): usize {
  const valueEnd = scanNumber(start);
  if (valueEnd === 0 || byteAt(valueEnd) !== SPACE) return 0;
  store<f64>(VALUES + 8 * row, decimal);

  // A collector gives all lines of a report the same timestamp.
  const at = valueEnd + 1;
  if (timeLength === 0 || at + timeLength > stop || !areEqual(timeStart, at, timeLength)) {
    const end = scanNumber(at);
    if (end === 0 || !endsLine(end)) return 0;
    timeStart = at;
    timeLength = end + 1 - at;
    timeSec = toSeconds(decimal);
  }
  store<f64>(TIMES + 8 * row, timeSec);
  return at + timeLength - 1;
}

/** As `scanDecimal`, but Carbon has no mark for integers. */
function scanNumber(start: usize): usize {
  const end = scanDecimal(start);
  return end !== 0 && byteAt(end - 1) === LETTER_I ? 0 : end;
}

function endsLine(at: usize): bool {
  return byteAt(at) === LF || byteAt(at) === CR;
}
