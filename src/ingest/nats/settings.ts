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

/** One server, or one cluster of them. */
export interface NatsSettings {
  /** As `host:port`, with no login. */
  readonly servers: readonly string[];
  readonly needsTls: boolean;
  /** Without a password, it is a token. */
  readonly user: string | undefined;
  readonly password: string | undefined;
  /** What a credentials file holds. */
  readonly creds: string | undefined;
  readonly subscriptions: readonly Subscription[];
}
