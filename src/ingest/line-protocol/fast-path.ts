import type { SkipReason } from '../../store/counters.js';
import type { SampleBatch } from '../sample-batch.js';
import { BACKSLASH, COMMA, countLines, endOfLine, EQUALS, LF, SPACE } from './bytes.js';
import { NO_KEY } from './key-cache.js';
import type { LineContext } from './line-context.js';

/**
 * Reads the lines whose keys are all known into a batch, without allocating. The slow path has
 * checked those keys' bytes once, so equal bytes need no second look. At anything else this stops
 * in front of the line, with nothing of it taken.
 */
export class FastPath {
  /** What the line being read skips. It counts only once the whole line is good. */
  private readonly skips: SkipReason[] = [];

  constructor(
    private readonly context: LineContext,
    private readonly batch: SampleBatch,
  ) {}

  /** Reads on towards `stop`, which must be just after a line feed. */
  readLines(stop: number): void {
    if (this.context.clusterKey === NO_KEY) return;
    while (this.context.at < stop) {
      if (this.readLine(stop)) continue;
      this.batch.abandonLine();
      this.skips.length = 0;
      return;
    }
  }

  private readLine(stop: number): boolean {
    const { context, batch, skips } = this;
    const { bytes, keys, clusterKey, values, times } = context;
    let { at } = context;
    let parent = clusterKey;
    let lineCount = 1;
    do {
      let key = keys.guess(parent, context.view, at, stop);
      if (key === NO_KEY) key = this.lookUp(parent, at, parent === clusterKey);
      if (key === NO_KEY) return false;
      if (parent === clusterKey) parent = key;

      const valueStart = at + keys.lengthOf(key);
      const target = keys.targetOf(key);
      at = values.scan(valueStart, stop);
      if (at < 0 || target === undefined) return false;
      const isString = values.type === 'string';
      if (typeof target === 'object') {
        if (isString || target.isDropped) return false;
        batch.add(target, values.value);
      } else {
        // The key was learnt with a string and now has a number, or the other way round.
        if (isString === (target === 'undeclared')) return false;
        if (isString) lineCount += countLines(bytes, valueStart, at);
        skips.push(target);
      }
    } while (bytes[at++] === COMMA);

    const timeEnd = bytes[at - 1] === SPACE ? times.scan(at) : -1;
    const next = endOfLine(bytes, timeEnd < 0 ? at - 1 : timeEnd);
    if (next < 0) return false;

    batch.endLine(context.line, timeEnd < 0 ? context.nowMs / 1000 : times.timeSec);
    while (skips.length > 0) context.report.skip(skips.pop()!);
    context.at = next;
    context.line += lineCount;
    return true;
  }

  /** Finds where the key ends, and asks the hash table. A wrong end can only cause a miss. */
  private lookUp(parent: number, start: number, isFirstField: boolean): number {
    const { bytes, keys, view } = this.context;
    let at = start;
    if (isFirstField) {
      while (bytes[at] === SPACE) at++;
      at = findDelimiter(bytes, skipPrintable(view, at), SPACE);
    }
    at = findDelimiter(bytes, at, EQUALS);
    return bytes[at] === LF ? NO_KEY : keys.find(parent, view, start, at + 1);
  }
}

/** The next `delimiter` that is not escaped, or else the line feed. */
function findDelimiter(bytes: Buffer, at: number, delimiter: number): number {
  for (; ; at++) {
    const byte = bytes[at];
    if (byte === LF || (byte === delimiter && bytes[at - 1] !== BACKSLASH)) return at;
  }
}

/** Goes on four bytes at a time while none of them is a space, a line feed or below those. */
function skipPrintable(view: DataView, at: number): number {
  for (const last = view.byteLength - 4; at <= last; at += 4) {
    const word = view.getInt32(at, true);
    if ((((word - 0x21212121) | 0) & ~word & 0x80808080) !== 0) break;
  }
  return at;
}
