import { Queue } from '../../base/queue.js';
import { Pacer } from '../../system/pace.js';
import { wait } from '../../system/wait.js';
import type { Subscription } from './settings.js';
import type { Sink } from './sink.js';
import { RETRY_MS } from './timing.js';

/** What a waiting message takes beside its bytes. */
const OVERHEAD_BYTES = 200;

/** The messages of core subscriptions, which cannot be held back: they wait here, or are dropped. */
export class Inbox {
  private readonly queue = new Queue<{ data: Uint8Array; subscription: Subscription }>();
  private bytes = 0;
  private working: Promise<void> | undefined = undefined;

  constructor(
    private readonly sink: Sink,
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
    const { sink, queue } = this;
    const pacer = new Pacer();
    while (queue.length > 0 && (sink.isOpen || !this.stopping.aborted)) {
      if (!sink.isOpen) {
        await wait(RETRY_MS, this.stopping);
        continue;
      }
      const { data, subscription } = queue.shift()!;
      this.bytes -= data.length + OVERHEAD_BYTES;
      try {
        await pacer.run(sink.write(data, subscription));
        if (queue.length === 0 || pacer.isDue) await sink.durability.commit();
      } catch (error) {
        sink.warn({ reason: (error as Error).message }, 'a message from NATS is not safe yet');
      }
      if (pacer.isDue) await pacer.pause();
    }
    if (queue.length > 0) this.drop(queue.length);
    this.working = undefined;
  }

  private drop(count: number): void {
    this.sink.counts.dropped += count;
    this.sink.warn({}, 'messages from NATS are being dropped (limits.nats-queue)');
  }
}
