import type { Store } from '../../store/store.js';
import type { Work } from '../../store/work.js';
import { viewOf } from '../../system/bytes.js';
import { SampleBatch } from '../sample-batch.js';
import { WriteReport } from '../write-report.js';
import { prepareBody } from './body.js';
import { LF } from './bytes.js';
import { FastPath } from './fast-path.js';
import { KeyCache, NO_KEY } from './key-cache.js';
import type { LineContext, WriteOptions } from './line-context.js';
import { SlowPath } from './slow-path.js';
import { TimeScanner } from './time-scanner.js';
import { ValueScanner } from './value-scanner.js';

/** The most that the fast path reads between two pauses. */
const SLICE_BYTES = 16 * 1024;

/** Stores line protocol. One instance serves all requests, so that they share the known keys. */
export class LineWriter {
  private keys: KeyCache;
  /** Empty at every pause, so requests can share it. No field is shorter than four bytes. */
  private readonly batch = new SampleBatch(SLICE_BYTES / 4 + 1);

  constructor(
    private readonly store: Store,
    /** Whether to skip a metric that is neither declared nor matched by a scheme. */
    private readonly dropsUndeclared: boolean,
  ) {
    this.keys = new KeyCache(store);
  }

  get knownKeyCount(): number {
    return this.keys.size;
  }

  /** To be called after series were dropped, so that their memory can be freed. */
  forgetDropped(): void {
    this.keys.forgetDropped();
  }

  /** Stores the good lines of a body, and reports on all. It may change the chunks' bytes. */
  *write(chunks: readonly Buffer[], options: WriteOptions = {}): Work<WriteReport> {
    if (this.keys.isStale) this.keys = new KeyCache(this.store);
    const { store, keys, batch } = this;
    const bytes = yield* prepareBody(chunks);
    const report = new WriteReport(store.counters);
    const view = viewOf(bytes);
    const cluster = viewOf(Buffer.from(options.cluster ?? ''));
    const context: LineContext = {
      bytes,
      view,
      keys,
      clusterKey: keys.set(NO_KEY, cluster, 0, cluster.byteLength, undefined),
      values: new ValueScanner(bytes),
      times: new TimeScanner(bytes, view, options.precision),
      report,
      nowMs: store.clock(),
      at: 0,
      line: options.firstLine ?? 1,
    };
    const fast = new FastPath(context, batch);
    const slow = new SlowPath(context, store, options.cluster, this.dropsUndeclared);
    const sliceBytes = Math.min(SLICE_BYTES, store.limits.line);

    const end = bytes.length - (options.leavesBytes ?? 0);
    while (context.at < end) {
      const start = context.at;
      // No line that ends within the slice can be over the limit, so the fast path need not check.
      const stop = bytes.lastIndexOf(LF, Math.min(start + sliceBytes, end)) + 1;
      fast.readLines(stop);
      batch.flush(store, report, context.nowMs);
      if (context.at === start || context.at < stop) yield* slow.writeLine();
      yield;
    }
    report.readBytes = context.at;
    report.nextLine = context.line;
    return report;
  }
}
