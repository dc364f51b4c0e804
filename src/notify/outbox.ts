import type { Tally } from '../store/counters.js';
import { Queue } from '../store/queue.js';
import type { Clock } from '../store/time.js';
import type { Logger } from '../system/log.js';
import { post, type Endpoint, type Failure } from './post.js';

const FIRST_WAIT_MS = 1000;
const LONGEST_WAIT_MS = 60_000;
/** Or one message that a receiver cannot take would block all others for ever. */
const GIVE_UP_MS = 3_600_000;
/** How long a stop waits for what is queued. */
const GRACE_MS = 3000;

export const OUTCOMES = ['sent', 'retried', 'failed', 'dropped'] as const;

export type Outcome = (typeof OUTCOMES)[number];

export interface OutboxParts {
  readonly capacity: number;
  readonly clock: Clock;
  readonly log: Logger;
  readonly outcomes: Tally<Outcome>;
}

/** How items become requests. */
export interface Format<T> {
  readonly batchSize: number;
  /** Called for each attempt. */
  toJson(items: readonly T[]): string;
  /** What to send while nothing is queued. */
  spare?(): T | undefined;
}

/** Sends to one receiver, in order, one request at a time. Adding never waits. */
export class Outbox<T> {
  private readonly queue = new Queue<{ item: T; addedMs: number }>();
  private readonly aborter = new AbortController();
  private sending: Promise<void> | undefined = undefined;
  private endWait: (() => void) | undefined = undefined;
  private isClosing = false;
  private unsentCount = 0;
  /** So that a receiver's trouble is logged when it begins and ends, not for each message. */
  private lastReason: string | undefined = undefined;
  private hasOverflowed = false;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly format: Format<T>,
    private readonly parts: OutboxParts,
  ) {}

  get length(): number {
    return this.queue.length;
  }

  /** A full queue drops its oldest item. */
  add(item: T): void {
    const { capacity, clock, log, outcomes } = this.parts;
    this.queue.push({ item, addedMs: clock() });
    if (this.queue.length > capacity) {
      this.queue.shift();
      outcomes.add('dropped');
      if (!this.hasOverflowed) log.error('notifications are being dropped (limits.notify-queue)');
      this.hasOverflowed = true;
    }
    this.wake();
  }

  /** Starts to send, once the caller's own work is done, so that a batch can fill. */
  wake(): void {
    this.sending ??= Promise.resolve().then(() => this.sendAll());
  }

  /** Tries what is queued once more, for a short while, and counts the rest as dropped. */
  async close(): Promise<void> {
    this.isClosing = true;
    this.endWait?.();
    const cutOff = setTimeout(() => {
      this.aborter.abort();
    }, GRACE_MS);
    await this.sending;
    clearTimeout(cutOff);
    while (this.queue.shift()) this.unsentCount++;
    const count = this.unsentCount;
    if (count === 0) return;
    this.parts.outcomes.add('dropped', count);
    this.parts.log.error({ count }, 'notifications were dropped unsent');
  }

  private async sendAll(): Promise<void> {
    for (let batch = this.takeBatch(); batch.items.length > 0; batch = this.takeBatch()) {
      const failure = await this.deliver(batch.items, batch.addedMs + GIVE_UP_MS);
      if (failure?.isFinal === false && this.isClosing) {
        this.unsentCount += batch.items.length;
        break;
      }
      this.parts.outcomes.add(failure ? 'failed' : 'sent', batch.items.length);
    }
    this.hasOverflowed = false;
    this.sending = undefined;
  }

  /** `addedMs` is that of the oldest item. */
  private takeBatch(): { items: T[]; addedMs: number } {
    const items: T[] = [];
    let addedMs = this.parts.clock();
    while (items.length < this.format.batchSize) {
      const entry = this.queue.shift();
      const item = entry ? entry.item : this.format.spare?.();
      if (item === undefined) break;
      items.push(item);
      addedMs = Math.min(addedMs, entry?.addedMs ?? Infinity);
    }
    return { items, addedMs };
  }

  private async deliver(items: readonly T[], giveUpMs: number): Promise<Failure | undefined> {
    const { clock, outcomes } = this.parts;
    for (let waitMs = FIRST_WAIT_MS; ; waitMs = Math.min(2 * waitMs, LONGEST_WAIT_MS)) {
      const failure = await post(this.endpoint, this.format.toJson(items), this.aborter.signal);
      const retries = failure?.isFinal === false && !this.isClosing && clock() < giveUpMs;
      this.logChange(failure, retries);
      if (!retries) return failure;
      outcomes.add('retried', items.length);
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, waitMs);
        this.endWait = () => {
          clearTimeout(timer);
          resolve();
        };
      });
    }
  }

  private logChange(failure: Failure | undefined, retries: boolean): void {
    const { log } = this.parts;
    const reason = failure && `${failure.reason}; ${retries ? 'trying again' : 'giving up'}`;
    if (reason === this.lastReason) return;
    if (reason === undefined) log.info('notifications are getting through again');
    else log[retries ? 'warn' : 'error']({ reason }, 'a notification failed');
    this.lastReason = reason;
  }
}
