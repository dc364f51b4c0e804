import { RingtreeError } from '../../base/errors.js';
import type { Work } from '../../base/work.js';
import { SnappyUnpacker, type SnappyBlock } from '../../system/snappy/unpacker.js';
import type { Appender, Batch } from '../appender.js';
import { KeyCache } from '../line-protocol/key-cache.js';
import type { WriteReport } from '../write-report.js';
import { Kernel } from './kernel.js';
import { RequestWriter } from './request.js';

export interface RemoteWriteOutcome {
  readonly report: WriteReport;
  /** What was wrong with the first few bad series, and with the request. It is empty on success. */
  readonly problems: readonly string[];
}

/**
 * Stores Prometheus's remote write. One instance serves all requests, so that they share the known
 * label sets. They take turns, as they also share the kernels' memory across their pauses.
 */
export class RemoteWriter {
  /** It is made at the first request, as most servers never get one. */
  private keys: KeyCache<Kernel> | undefined = undefined;
  private readonly unpacker = new SnappyUnpacker();
  private lastTurn: Promise<void> = Promise.resolve();

  constructor(private readonly appender: Appender) {}

  /** To be called after series were dropped, so that their memory can be freed. */
  forgetDropped(): void {
    this.keys?.forgetDropped();
  }

  /** Stores the good samples of a body, and reports on all. It throws if the packing is damaged. */
  *write(batch: Batch, body: SnappyBlock): Work<RemoteWriteOutcome> {
    const previous = this.lastTurn;
    let endTurn!: () => void;
    this.lastTurn = new Promise((resolve) => (endTurn = resolve));
    try {
      yield previous;
      return yield* this.writeUnpacked(batch, yield* this.unpacker.unpack(body));
    } finally {
      endTurn();
    }
  }

  private *writeUnpacked(batch: Batch, bytes: Buffer): Work<RemoteWriteOutcome> {
    const { appender } = this;
    if (!this.keys || this.keys.isStale) this.keys = new KeyCache(appender, new Kernel());
    const request = new RequestWriter(bytes, batch, appender, this.keys);
    const problems: string[] = [];
    try {
      yield* request.write();
    } catch (error) {
      if (!(error instanceof RingtreeError) || error.code !== 'ERR_INVALID_ARGUMENT') throw error;
      problems.push(error.message);
      appender.counters.refused.add('syntax');
      request.report.refused.add('syntax');
    }
    for (const { line, message } of request.report.examples) {
      problems.push(`${yield* request.describe(line!)}: ${message}`);
    }
    return { report: request.report, problems };
  }
}
