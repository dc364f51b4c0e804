/** How to reach one NATS server, or one cluster of them. */
export interface NatsLogin {
  /** As `host:port`, with no user or password. */
  readonly servers: readonly string[];
  readonly needsTls: boolean;
  /** Without a password, it is a token. */
  readonly user: string | undefined;
  readonly password: string | undefined;
  /** What a credentials file holds. */
  readonly creds: string | undefined;
}
