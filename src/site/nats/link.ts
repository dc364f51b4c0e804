import { jetstream, jetstreamManager } from '@nats-io/jetstream';
import type { JetStreamClient, JetStreamManager } from '@nats-io/jetstream';
import { Kvm, type KV } from '@nats-io/kv';
import type { NatsConnection } from '@nats-io/transport-node';
import type { Logger } from '../../system/log.js';
import { Dialer } from '../../system/nats/dialer.js';
import type { NatsLogin } from '../../system/nats/login.js';
import { wait } from '../../system/wait.js';
import { Unreachable } from '../peers.js';
import { ALONE_AFTER_MS, JETSTREAM_TIMEOUT_MS, ROUND_MS } from '../timing.js';
import type { Names } from './names.js';

/** A stalled connection is closed after about five seconds. */
const PINGS = { pingInterval: 1000, maxPingOut: 4 };
const DEFAULT_MAX_PAYLOAD = 1024 * 1024;
/** Room for a message's headers. */
const HEADER_BYTES = 512;

/** One connection, and the clients that use it. */
export interface Session {
  readonly connection: NatsConnection;
  readonly client: JetStreamClient;
  readonly manager: JetStreamManager;
  readonly bucket: KV;
  /** Is aborted once the connection has ended. */
  readonly signal: AbortSignal;
}

/** The site's connection to NATS, which is made again for ever. */
export class Link {
  session: Session | undefined = undefined;
  /** The most bytes that one message can carry. */
  payloadBytes = DEFAULT_MAX_PAYLOAD - HEADER_BYTES;
  /** Why the last try to connect has failed. */
  problem: string | undefined = undefined;
  private lostMs = performance.now();
  private readonly listeners: ((session: Session) => void)[] = [];
  private readonly dialer: Dialer;

  constructor(
    private readonly login: NatsLogin,
    readonly names: Names,
    private readonly log: Logger,
  ) {
    const tuning = {
      ...PINGS,
      timeout: JETSTREAM_TIMEOUT_MS,
      inboxPrefix: `${names.prefix}.inbox`,
    };
    // Keeping a stack for each request costs more than sending it.
    this.dialer = new Dialer(login, { ...tuning, noAsyncTraces: true });
  }

  /**
   * Whether NATS seems to be down for everyone, so that nobody can write. A link that is only silent
   * may be this instance's own trouble, and so gets some time to come back.
   */
  get isDown(): boolean {
    if (this.session) return false;
    return this.dialer.wasRefused || performance.now() - this.lostMs > ALONE_AFTER_MS;
  }

  /** Hears of each new connection, before anyone else can use it. */
  onConnect(listen: (session: Session) => void): void {
    this.listeners.push(listen);
  }

  /** Throws `Unreachable` while there is no connection. */
  current(): Session {
    if (this.session) return this.session;
    throw new Unreachable('this instance is not connected to NATS');
  }

  /** Never rejects. */
  async run(stopping: AbortSignal): Promise<void> {
    while (!stopping.aborted) {
      try {
        await this.use(await this.dialer.connect(stopping), stopping);
      } catch (error) {
        this.report((error as Error | undefined)?.message || 'the connection was closed');
        await wait(ROUND_MS, stopping);
      }
    }
  }

  private async use(connection: NatsConnection, stopping: AbortSignal): Promise<void> {
    const ending = new AbortController();
    const close = (): void => void connection.close();
    stopping.addEventListener('abort', close);
    if (stopping.aborted) close();
    try {
      void this.watch(connection);
      const options = { timeout: JETSTREAM_TIMEOUT_MS, checkAPI: false };
      const client = jetstream(connection, options);
      const manager = await jetstreamManager(connection, options);
      // A direct read can come from a server that is behind.
      const bucket = await new Kvm(client).open(this.names.bucket, { allow_direct: false });
      const session = { connection, client, manager, bucket, signal: ending.signal };
      this.payloadBytes = (connection.info?.max_payload ?? DEFAULT_MAX_PAYLOAD) - HEADER_BYTES;
      for (const listen of this.listeners) listen(session);
      [this.session, this.problem] = [session, undefined];
      this.log.info({ server: connection.getServer() }, "connected to the site's NATS");
      const error = await connection.closed();
      if (!stopping.aborted) this.report(error?.message || 'the connection was closed');
    } finally {
      [this.session, this.lostMs] = [undefined, performance.now()];
      stopping.removeEventListener('abort', close);
      ending.abort();
      await connection.close();
    }
  }

  private async watch(connection: NatsConnection): Promise<void> {
    this.dialer.discover(connection);
    for await (const status of connection.status()) {
      if (status.type === 'update') this.dialer.discover(connection);
      if (status.type === 'error') this.report(status.error.message, 'NATS has refused something');
    }
  }

  private report(reason: string, what = "the site's NATS is not connected; trying again"): void {
    if (reason === this.problem) return;
    this.problem = reason;
    this.log.warn({ servers: this.login.servers, reason }, what);
  }
}
