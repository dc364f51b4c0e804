import { finish, type Work } from '../../base/work.js';
import type { Logger } from '../../system/log.js';
import type { Appender, Batch } from '../appender.js';
import type { PieceOptions } from '../line-protocol/line-context.js';
import type { LineWriter } from '../line-protocol/writer.js';
import { ThrottledLog } from '../throttled-log.js';
import type { WriteReport } from '../write-report.js';
import type { Subscription } from './settings.js';

/** Turns the messages of all NATS connections into samples, and counts what becomes of them. */
export class NatsIngester {
  /** The keys of the notes in which this process's stream subscriptions keep their positions. */
  readonly positionKeys = new Set<string>();
  readonly throttledLog: ThrottledLog;

  constructor(
    readonly appender: Appender,
    private readonly writer: LineWriter,
    readonly log: Logger,
    readonly counts = {
      received: 0,
      dropped: 0,
      repeated: 0,
      disconnects: 0,
      gaps: 0,
      lost: 0,
      resets: 0,
    },
  ) {
    this.throttledLog = new ThrottledLog(log, appender.clock);
  }

  /** Appends a whole message of a subscription that has no stream. */
  *write(batch: Batch, data: Uint8Array, { subject, cluster }: Subscription): Work {
    this.counts.received++;
    this.warnOfBadLines(yield* this.writer.write(batch, [Buffer.from(data)], { cluster }), subject);
  }

  /** Appends some lines of a body that `prepareBody` has returned, without a pause. */
  writePiece(
    batch: Batch,
    body: Buffer,
    { subject, cluster }: Subscription,
    options: PieceOptions,
  ): WriteReport {
    const report = finish(this.writer.writePiece(batch, body, { ...options, cluster }));
    this.warnOfBadLines(report, subject);
    return report;
  }

  private warnOfBadLines({ examples: [first] }: WriteReport, subject: string): void {
    if (first) this.throttledLog.warn({ subject, ...first }, 'a message from NATS has bad lines');
  }
}
