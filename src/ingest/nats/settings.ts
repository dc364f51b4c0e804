import type { NatsLogin } from '../../system/nats/login.js';

export interface Subscription {
  readonly subject: string;
  /** For lines without a cluster tag. */
  readonly cluster: string | undefined;
  /** With a stream, it reads from JetStream. */
  readonly stream: string | undefined;
  readonly durable: string | undefined;
}

export interface StreamSubscription extends Subscription {
  readonly stream: string;
}

export function readsStream(subscription: Subscription): subscription is StreamSubscription {
  return subscription.stream !== undefined;
}

export interface NatsSettings extends NatsLogin {
  /** Of all connections that name the same, only one gets each message without a stream. */
  readonly queueGroup?: string;
  readonly subscriptions: readonly Subscription[];
}
