import { Refusal } from '../../base/refusal.js';
import type { Work } from '../../base/work.js';
import { parsePath } from '../../paths/path.js';
import type { Address, Appender, AppendOutcome, Batch } from '../appender.js';
import { KeyCache, NO_KEY } from '../line-protocol/key-cache.js';
import { appendKnownRows, type RowContext } from '../line-protocol/known-rows.js';
import { targetOf } from '../line-protocol/outcome.js';
import { checkTags, PointAddresses } from '../point-addresses.js';
import { Kernel } from './kernel.js';
import { endOfLine, TOO_LONG, type RawLines } from './line-splitter.js';
import { parseLine, type CarbonPoint } from './parse-line.js';
import type { CarbonName } from './parse-name.js';

/** In V8, a substring keeps its whole string alive, so the names in a longer line are copied. */
const MAX_UNCOPIED_BYTES = 512;

interface Context extends RowContext {
  readonly keys: KeyCache<Kernel>;
  readonly onRefusal: (refusal: Refusal) => void;
}

/** Stores Carbon's lines. Its callers must take turns, as they share the kernel across their pauses. */
export class CarbonWriter {
  private keys: KeyCache<Kernel>;

  constructor(
    private readonly appender: Appender,
    /** It counts the lines that are not blank. */
    private readonly counts: { lines: number },
  ) {
    this.keys = new KeyCache(appender, new Kernel());
  }

  /** To be called after series were dropped, so that their memory can be freed. */
  forgetDropped(): void {
    this.keys.forgetDropped();
  }

  *write(batch: Batch, input: Iterable<RawLines>, onRefusal: Context['onRefusal']): Work {
    const { appender } = this;
    if (this.keys.isStale) this.keys = new KeyCache(appender, new Kernel());
    const context = { appender, batch, keys: this.keys, arrivalMs: appender.clock(), onRefusal };
    for (const lines of input) {
      yield;
      if (lines !== TOO_LONG && lines.length < context.keys.kernel.inputBytes) {
        yield* this.writeLines(context, lines);
      } else {
        this.writeLine(context, lines);
      }
    }
  }

  private *writeLines(context: Context, lines: Buffer): Work {
    const rowCount = context.keys.kernel.read(lines, context.arrivalMs / 1000);
    const onRefusal = (_: number, refusal: Refusal): void => {
      context.onRefusal(refusal);
    };
    for (let from = 0; from < rowCount;) {
      const row = appendKnownRows(context, from, rowCount, onRefusal);
      this.counts.lines += row - from;
      if (row === rowCount) return;
      this.writeOtherRow(context, lines, row);
      from = row + 1;
      yield;
    }
  }

  /** Takes a row that the fast path has left, and teaches the cache where its name leads. */
  private writeOtherRow(context: Context, lines: Buffer, row: number): void {
    const { batch, keys } = context;
    const { keys: numbers, offsets, keyLengths } = keys.kernel.columns;
    if (numbers[row] !== NO_KEY && keys.targetOf(numbers[row]!) === 'undeclared') {
      this.counts.lines++;
      batch.skip('undeclared');
      return;
    }
    const start = offsets[row]!;
    const keyEnd = start + keyLengths[row]!;
    const outcome = this.writeLine(context, lines.subarray(start, endOfLine(lines, keyEnd)));
    const target = outcome && targetOf(outcome, batch);
    // The line has three words, and the last two follow the key. So the key is the name and no more.
    if (target && keyEnd > start) keys.set(NO_KEY, lines.subarray(start, keyEnd), target);
  }

  /** The slow path. Returns nothing for a blank line. */
  private writeLine(context: Context, line: RawLines): AppendOutcome | undefined {
    const { batch, arrivalMs } = context;
    const parsed = this.parse(line);
    if (parsed === 'blank') return undefined;
    this.counts.lines++;
    const outcome =
      parsed instanceof Refusal
        ? batch.refuse(parsed)
        : batch.append(
            this.addressOf(parsed),
            { timeSec: parsed.timeSec ?? arrivalMs / 1000, value: parsed.value },
            arrivalMs,
          );
    if (outcome instanceof Refusal) context.onRefusal(outcome);
    return outcome;
  }

  private parse(line: RawLines): CarbonPoint | Refusal | 'blank' {
    const { limits } = this.appender;
    if (line === TOO_LONG) return Refusal.overLimit(limits, 'line', 'the line is too long');
    const parsed = parseLine(line);
    if (parsed === 'blank' || parsed instanceof Refusal) return parsed;
    const point = line.length > MAX_UNCOPIED_BYTES ? structuredClone(parsed) : parsed;
    return checkTags(point.tags, limits) ?? point;
  }

  private addressOf(name: CarbonName): Address {
    return name.tags.size === 0
      ? { path: parsePath(name.measurement) }
      : new PointAddresses(name, undefined, this.appender).of('value');
  }
}
