import type { Work } from '../../base/work.js';
import type { Appender, Batch } from '../appender.js';
import { WriteReport } from '../write-report.js';
import { prepareBody } from './body.js';
import { LF } from './bytes.js';
import { FastPath } from './fast-path.js';
import { Kernel } from './kernel.js';
import { KeyCache, NO_KEY } from './key-cache.js';
import type { LineContext, PieceOptions, WriteOptions } from './line-context.js';
import { SlowPath } from './slow-path.js';
import { TimeScanner } from './time-scanner.js';
import { ValueScanner } from './value-scanner.js';

/** Stores line protocol. One instance serves all requests, so that they share the known keys. */
export class LineWriter {
  private keys: KeyCache<Kernel>;

  constructor(private readonly appender: Appender) {
    this.keys = new KeyCache(appender, new Kernel());
  }

  get knownKeyCount(): number {
    return this.keys.size;
  }

  /** To be called after series were dropped, so that their memory can be freed. */
  forgetDropped(): void {
    this.keys.forgetDropped();
  }

  /** Stores the good lines of a body, and reports on all. It may change the chunks' bytes. */
  *write(batch: Batch, chunks: readonly Buffer[], options: WriteOptions = {}): Work<WriteReport> {
    return yield* this.writePiece(batch, yield* prepareBody(chunks), options);
  }

  /** Stores whole lines of a body that `prepareBody` has returned. The report says where it ended. */
  *writePiece(batch: Batch, bytes: Buffer, options: PieceOptions): Work<WriteReport> {
    if (this.keys.isStale) this.keys = new KeyCache(this.appender, new Kernel());
    const { appender, keys } = this;
    const arrivalMs = appender.clock();
    const report = new WriteReport();
    const context: LineContext = {
      batch,
      bytes,
      keys,
      clusterKey: keys.set(NO_KEY, Buffer.from(`cluster=${options.cluster ?? ''}`), undefined),
      values: new ValueScanner(bytes),
      times: new TimeScanner(bytes, options.precision),
      report,
      defaultTimeMs: options.defaultTimeMs ?? arrivalMs,
      arrivalMs,
      at: options.firstByte ?? 0,
      line: options.firstLine ?? 1,
    };
    const fast = new FastPath(context, appender);
    const slow = new SlowPath(context, appender, options.cluster);
    const sliceBytes = Math.min(keys.kernel.inputBytes - 1, appender.limits.line);

    const end = bytes.length - (options.leavesBytes ?? 0);
    // No line that ends within the slice can be over the limit, so the fast path need not check.
    const endOfSlice = (): number =>
      bytes.lastIndexOf(LF, Math.min(context.at + sliceBytes, end)) + 1;
    let hasLearnt = false;
    while (context.at < end) {
      // New keys come in crowds, so after one of them the fast path is not worth a try.
      if (hasLearnt || !fast.writeLines(endOfSlice())) {
        const knownCount = keys.size;
        yield* slow.writeLine();
        hasLearnt = keys.size > knownCount;
      }
      if (options.shouldStop?.()) break;
      yield;
    }
    report.readBytes = context.at;
    report.nextLine = context.line;
    return report;
  }
}
