import type { Durability } from '../../persistence/durability.js';
import type { Store } from '../../store/store.js';
import type { Work } from '../../store/work.js';
import type { Logger } from '../../system/log.js';
import type { LineWriter } from '../line-protocol/writer.js';
import { OneWaySink } from '../one-way-sink.js';
import type { Subscription } from './settings.js';

/** Where messages go, and what has become of them. */
export class Sink extends OneWaySink {
  readonly counts = { received: 0, dropped: 0, repeated: 0, disconnects: 0 };

  constructor(
    store: Store,
    private readonly writer: LineWriter,
    durability: Durability,
    log: Logger,
  ) {
    super(store, durability, log);
  }

  *write(data: Uint8Array, { subject, cluster }: Subscription): Work {
    this.counts.received++;
    const { examples } = yield* this.writer.write([Buffer.from(data)], { cluster });
    if (examples[0]) this.warn({ subject, ...examples[0] }, 'a message from NATS has bad lines');
  }
}
