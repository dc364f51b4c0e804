import { Queue } from '../../base/queue.js';
import type { Work } from '../../base/work.js';
import { Pacer } from '../../system/pace.js';
import { wait } from '../../system/wait.js';
import type { Batch } from '../appender.js';
import type { NatsIngester } from './ingester.js';
import type { Subscription } from './settings.js';
import { RETRY_MS } from './timing.js';

/** What a waiting message takes beside its bytes. */
const OVERHEAD_BYTES = 200;

/** The messages of core subscriptions, which cannot be held back: they wait here, or are dropped. */
export class Inbox {
  private readonly queue = new Queue<{ data: Uint8Array; subscription: Subscription }>();
  private bytes = 0;
  private working: Promise<void> | undefined = undefined;

  constructor(
    private readonly ingester: NatsIngester,
    private readonly maxBytes: number,
    private readonly stopping: AbortSignal,
  ) {}

  /** Resolves when no message is waiting. */
  get idle(): Promise<void> | undefined {
    return this.working;
  }

  add(data: Uint8Array, subscription: Subscription): void {
    if (this.bytes + data.length > this.maxBytes) {
      this.drop(1);
      return;
    }
    this.bytes += data.length + OVERHEAD_BYTES;
    this.queue.push({ data, subscription });
    this.working ??= Promise.resolve().then(() => this.work());
  }

  private async work(): Promise<void> {
    const { ingester, queue } = this;
    const pacer = new Pacer();
    while (queue.length > 0 && (ingester.appender.isWritable || !this.stopping.aborted)) {
      if (!ingester.appender.isWritable) {
        await wait(RETRY_MS, this.stopping);
        continue;
      }
      try {
        await ingester.appender.write((batch) => this.appendWaiting(batch, pacer), pacer, {
          cannotRepeat: true,
        });
      } catch (error) {
        ingester.throttledLog.warn(
          { reason: (error as Error).message },
          'a message from NATS is not safe yet',
        );
      }
      if (pacer.isDue) await pacer.pause();
    }
    if (queue.length > 0) this.drop(queue.length);
    this.working = undefined;
  }

  /** Appends messages until the time slice is used up, so that one commit serves many small ones. */
  private *appendWaiting(batch: Batch, pacer: Pacer): Work {
    const { ingester, queue } = this;
    do {
      const { data, subscription } = queue.shift()!;
      this.bytes -= data.length + OVERHEAD_BYTES;
      yield* ingester.write(batch, data, subscription);
    } while (queue.length > 0 && !pacer.isDue && ingester.appender.isWritable);
  }

  private drop(count: number): void {
    this.ingester.counts.dropped += count;
    this.ingester.throttledLog.warn({}, 'messages from NATS are being dropped (limits.nats-queue)');
  }
}
