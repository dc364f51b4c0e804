// Reads lines whose keys are known. This folder is AssemblyScript, which is compiled to WebAssembly
// for its 64-bit integers. `../kernel.ts` is the other side.
import { BACKSLASH, COMMA, CR, EQUALS, LF, SPACE, TAB } from './characters';
import { decimal, scanDecimal } from './decimal';
import { findKey, guessKey, hashOf, Key, learnKey, prefetchKeys } from './keys';
import { areEqual, byteAt, findByte, skipPrintable } from './words';

export { setSeed } from './keys';

// The plain scanners, for what is rare. Each takes an offset in `INPUT`, and returns the offset of
// the end or -1. `scanned` then gives the value, NaN for a string, or the seconds.
declare function scanValue(offset: usize): i32;
declare function scanTime(offset: usize): i32;
declare function scanned(): f64;

export const INPUT_BYTES: usize = 32 * 1024;
/** No field or line is shorter than four bytes. */
export const MAX_FIELDS: usize = INPUT_BYTES / 4 + 1;

export const INPUT = heap.alloc(INPUT_BYTES + 8);
// For each field that was read: the number of its key, its value, its time and its line's index.
export const KEYS = heap.alloc(MAX_FIELDS * 4);
export const VALUES = heap.alloc(MAX_FIELDS * 8);
export const TIMES = heap.alloc(MAX_FIELDS * 8);
export const LINES = heap.alloc(MAX_FIELDS * 4);
/** For each line that was read, the offset of the next. */
export const LINE_ENDS = heap.alloc(MAX_FIELDS * 4);

/** After so many wrong guesses in a row, lines are taken to come in no order. */
const MAX_MISSES: usize = 4;
const LINES_AHEAD: usize = 64;
const HASHES = heap.alloc(LINES_AHEAD * 4);

let fieldCount: usize = 0;
let missCount: usize = 0;
/** The last timestamp in `INPUT`, with the byte after it. Its length is 0 before the first. */
let timeStart: usize = 0;
let timeLength: usize = 0;
let timeSec: f64 = 0;

/** The number of the key at the start of `INPUT`, or -1 if it is new and may not be added. */
export function learn(parent: i32, length: usize, mayAdd: bool): i32 {
  return learnKey(parent, INPUT, length, mayAdd);
}

/**
 * Reads `INPUT`, which must end in a line feed, and stops in front of the first line that is not
 * plainly good. Returns the number of fields.
 */
export function readLines(root: i32, length: usize, maxLines: i32, nowSec: f64): usize {
  const stop = INPUT + length;
  fieldCount = missCount = timeLength = 0;
  let prefetchedEnd = INPUT;
  for (let at = INPUT, line = 0; at < stop && line < maxLines; line++) {
    if (missCount >= MAX_MISSES && at >= prefetchedEnd) prefetchedEnd = prefetch(root, at, stop);
    const firstField = fieldCount;
    at = readFields(root, at, stop);
    if (at === 0) return firstField;
    const timeEnd = byteAt(at) === SPACE ? readTime(at + 1, stop) : 0;
    at = endOfLine(timeEnd === 0 ? at : timeEnd);
    if (at === 0) return firstField;
    for (let field = firstField; field < fieldCount; field++) {
      store<f64>(TIMES + 8 * field, timeEnd === 0 ? nowSec : timeSec);
      store<i32>(LINES + 4 * field, line);
    }
    store<usize>(LINE_ENDS + 4 * line, at - INPUT);
  }
  return fieldCount;
}

/** Returns where the last value ends, or 0. */
function readFields(root: i32, at: usize, stop: usize): usize {
  let parent = root;
  while (true) {
    let key = guessKey(parent, at, stop);
    if (parent === root) missCount = key ? 0 : missCount + 1;
    if (!key) key = lookUp(parent, at, parent === root);
    if (!key) return 0;
    if (parent === root) parent = key.number;

    at = readValue(at + key.length);
    if (at === 0) return 0;
    store<i32>(KEYS + 4 * fieldCount++, key.number);
    if (byteAt(at) !== COMMA) return at;
    at++;
  }
}

function lookUp(parent: i32, start: usize, isFirstField: bool): Key | null {
  const last = endOfKey(start, isFirstField);
  return byteAt(last) === LF ? null : findKey(parent, start, last + 1 - start);
}

/** Prepares for the next lines' lookups, which else wait for memory in turn. Returns their end. */
function prefetch(root: i32, at: usize, stop: usize): usize {
  let count: usize = 0;
  for (; count < LINES_AHEAD && at < stop; count++) {
    const last = endOfKey(at, true);
    store<u32>(HASHES + 4 * count, hashOf(root, at, last + 1 - at));
    at = findByte(last, LF) + 1;
  }
  store<u32>(HASHES, prefetchKeys(HASHES, count));
  return at;
}

/** The key's `=`, or else the line feed. A wrong end can only cause a miss. */
function endOfKey(at: usize, isFirstField: bool): usize {
  if (isFirstField) {
    while (byteAt(at) === SPACE) at++;
    at = findDelimiter(skipPrintable(at), SPACE);
  }
  return findDelimiter(at, EQUALS);
}

/** The next `delimiter` that is not escaped, or else the line feed. */
function findDelimiter(at: usize, delimiter: u32): usize {
  while (true) {
    const byte = byteAt(at);
    if (byte === LF || (byte === delimiter && byteAt(at - 1) !== BACKSLASH)) return at;
    at++;
  }
}

function readValue(start: usize): usize {
  const end = scanDecimal(start);
  if (end !== 0 && (byteAt(end) <= SPACE || byteAt(end) === COMMA)) {
    store<f64>(VALUES + 8 * fieldCount, decimal);
    return end;
  }
  const offset = scanValue(start - INPUT);
  store<f64>(VALUES + 8 * fieldCount, scanned());
  return offset < 0 ? 0 : INPUT + offset;
}

/** Returns where the timestamp ends, or 0. A collector gives all lines of a report the same one. */
function readTime(start: usize, stop: usize): usize {
  const canRepeat = timeLength > 0 && start + timeLength <= stop;
  if (!canRepeat || !areEqual(timeStart, start, timeLength)) {
    const offset = scanTime(start - INPUT);
    if (offset < 0) return 0;
    timeStart = start;
    timeLength = INPUT + offset + 1 - start;
    timeSec = scanned();
  }
  return start + timeLength - 1;
}

/** Returns the start of the next line if only white space is left on this one, and else 0. */
function endOfLine(at: usize): usize {
  while (true) {
    const byte = byteAt(at++);
    if (byte === LF) return at;
    if (byte !== CR && byte !== SPACE && byte !== TAB) return 0;
  }
}
