import { finish, type Work } from '../../base/work.js';
import type { Durability } from '../../persistence/durability.js';
import type { Store } from '../../store/store.js';
import type { Logger } from '../../system/log.js';
import type { PieceOptions } from '../line-protocol/line-context.js';
import type { LineWriter } from '../line-protocol/writer.js';
import { OneWaySink } from '../one-way-sink.js';
import type { WriteReport } from '../write-report.js';
import type { Subscription } from './settings.js';

/** Where the messages of all connections go, and what has become of them. */
export class Sink extends OneWaySink {
  readonly counts = {
    received: 0,
    dropped: 0,
    repeated: 0,
    disconnects: 0,
    gaps: 0,
    lost: 0,
    resets: 0,
  };
  /** The notes in which this process's stream subscriptions keep their positions. */
  readonly positionKeys = new Set<string>();

  constructor(
    store: Store,
    private readonly writer: LineWriter,
    durability: Durability,
    log: Logger,
  ) {
    super(store, durability, log);
  }

  /** Stores a whole message of a plain subscription. */
  *write(data: Uint8Array, { subject, cluster }: Subscription): Work {
    this.counts.received++;
    this.warnOfBadLines(yield* this.writer.write([Buffer.from(data)], { cluster }), subject);
  }

  /** Stores some lines of a prepared body, without a pause. */
  writePiece(body: Buffer, { subject, cluster }: Subscription, options: PieceOptions): WriteReport {
    const report = finish(this.writer.writePiece(body, { ...options, cluster }));
    this.warnOfBadLines(report, subject);
    return report;
  }

  private warnOfBadLines({ examples }: WriteReport, subject: string): void {
    if (examples[0]) this.warn({ subject, ...examples[0] }, 'a message from NATS has bad lines');
  }
}
