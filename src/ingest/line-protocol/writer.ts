import type { Store } from '../../store/store.js';
import type { Work } from '../../store/work.js';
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

/** Between two pauses. On the slow path, this much takes a few milliseconds. */
const SLICE_BYTES = 16 * 1024;

/** Stores line protocol. One instance serves all requests, so that they share the known keys. */
export class LineWriter {
  readonly keys = new KeyCache();
  /** Empty at every pause, so requests can share it. No field is shorter than four bytes. */
  private readonly batch = new SampleBatch(SLICE_BYTES / 4 + 1);

  constructor(
    private readonly store: Store,
    /** Whether to skip a metric that is neither declared nor matched by a scheme. */
    private readonly dropsUndeclared: boolean,
  ) {}

  /** Stores the good lines of a body, and reports on all. It may change the chunks' bytes. */
  *write(chunks: readonly Buffer[], options: WriteOptions = {}): Work<WriteReport> {
    const { store, keys, batch } = this;
    const bytes = yield* prepareBody(chunks);
    const report = new WriteReport(store.counters);
    const view = viewOf(bytes);
    const context: LineContext = {
      bytes,
      view,
      keys,
      values: new ValueScanner(bytes),
      times: new TimeScanner(bytes, view, options.precision),
      report,
      nowMs: store.clock(),
      at: 0,
      line: 1,
    };
    const fast = new FastPath(context, batch);
    const slow = new SlowPath(context, store, options.cluster, this.dropsUndeclared);
    const cluster = viewOf(Buffer.from(options.cluster ?? ''));
    const sliceBytes = Math.min(SLICE_BYTES, store.limits.line);

    while (context.at < bytes.length) {
      keys.tidy(store.seriesCount);
      const clusterKey = keys.set(NO_KEY, cluster, 0, cluster.byteLength, undefined);
      // No line that ends within the slice can be over the limit, so the fast path need not check.
      const stop = bytes.lastIndexOf(LF, context.at + sliceBytes) + 1;
      if (stop <= context.at) slow.writeLine(clusterKey);
      while (context.at < stop) {
        if (clusterKey !== NO_KEY) fast.readLines(clusterKey, stop);
        batch.flush(store, report, context.nowMs);
        if (context.at < stop) slow.writeLine(clusterKey);
      }
      yield;
    }
    return report;
  }
}

function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
