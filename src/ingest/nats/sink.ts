import type { Durability } from '../../persistence/durability.js';
import type { Store } from '../../store/store.js';
import type { Work } from '../../store/work.js';
import type { Logger } from '../../system/log.js';
import type { LineWriter } from '../line-protocol/writer.js';
import type { Subscription } from './settings.js';

const WARN_EVERY_MS = 60_000;

/** Where messages go, and what has become of them. Nobody is there to be told of a bad line. */
export class Sink {
  readonly counts = { received: 0, dropped: 0, repeated: 0, disconnects: 0 };
  private readonly warnedMs = new Map<string, number>();

  constructor(
    readonly store: Store,
    private readonly writer: LineWriter,
    readonly durability: Durability,
    readonly log: Logger,
  ) {}

  /** Whether the disk takes writes. */
  get isOpen(): boolean {
    try {
      this.durability.check();
      return true;
    } catch {
      return false;
    }
  }

  *write(data: Uint8Array, { subject, cluster }: Subscription): Work {
    this.counts.received++;
    const { examples } = yield* this.writer.write([Buffer.from(data)], { cluster });
    if (examples[0]) this.warn({ subject, ...examples[0] }, 'a message from NATS has bad lines');
  }

  /** Each message at most once a minute. */
  warn(fields: object, message: string): void {
    const nowMs = this.store.clock();
    if (nowMs - (this.warnedMs.get(message) ?? -Infinity) < WARN_EVERY_MS) return;
    this.warnedMs.set(message, nowMs);
    this.log.warn(fields, message);
  }
}
