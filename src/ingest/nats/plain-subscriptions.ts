import { setImmediate as nextTurn } from 'node:timers/promises';
import { PermissionViolationError, type NatsConnection } from '@nats-io/transport-node';
import { wait } from '../../system/wait.js';
import type { Inbox } from './inbox.js';
import type { NatsIngester } from './ingester.js';
import type { Subscription } from './settings.js';
import { RETRY_MS } from './timing.js';

/** A connection's subscriptions without a stream. Those that the server refuses are tried again. */
export class PlainSubscriptions {
  private readonly accepted = new Set<Subscription>();
  /** An error that names no subject, such as the one for too many subscriptions. */
  private lastError: Error | undefined = undefined;

  constructor(
    private readonly subscriptions: readonly Subscription[],
    private readonly inbox: Inbox,
    private readonly ingester: NatsIngester,
    private readonly queue: string | undefined,
  ) {}

  get failingCount(): number {
    return this.subscriptions.length - this.accepted.size;
  }

  /** Takes each error that the server sends on the connection. */
  onServerError(error: Error): void {
    if (!(error instanceof PermissionViolationError)) this.lastError = error;
  }

  /** Goes on until `ending`, which must be aborted when the connection ends. */
  async run(connection: NatsConnection, ending: AbortSignal): Promise<void> {
    while (!ending.aborted) {
      // One at a time, so that an error without a subject belongs to the one in hand.
      for (const subscription of this.subscriptions) {
        if (this.accepted.has(subscription)) continue;
        await this.subscribe(connection, subscription).catch((error: unknown) => {
          if (!connection.isClosed()) this.refuse(subscription, error as Error);
        });
      }
      await wait(RETRY_MS, ending);
    }
    this.accepted.clear();
  }

  private async subscribe(connection: NatsConnection, subscription: Subscription): Promise<void> {
    this.takeError();
    const handle = connection.subscribe(subscription.subject, {
      queue: this.queue,
      callback: (error, message) => {
        if (error) this.refuse(subscription, error);
        else this.inbox.add(message.data, subscription);
      },
    });
    // The server confirms no subscription, but a refusal comes before its answer to a ping.
    await Promise.race([connection.flush(), handle.closed]);
    await nextTurn();
    const error = this.takeError();
    if (error) {
      handle.unsubscribe();
      throw error;
    }
    if (!handle.isClosed()) this.accepted.add(subscription);
  }

  private takeError(): Error | undefined {
    const error = this.lastError;
    this.lastError = undefined;
    return error;
  }

  private refuse(subscription: Subscription, { message: reason }: Error): void {
    const { subject } = subscription;
    this.accepted.delete(subscription);
    this.ingester.throttledLog.warn(
      { subject, reason },
      'a subscription failed; trying again',
      subject,
    );
  }
}
