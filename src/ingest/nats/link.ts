import type { NatsConnection } from '@nats-io/transport-node';
import { Dialer } from '../../system/nats/dialer.js';
import { wait } from '../../system/wait.js';
import { Inbox } from './inbox.js';
import type { NatsIngester } from './ingester.js';
import { PlainSubscriptions } from './plain-subscriptions.js';
import { readsStream, type NatsSettings } from './settings.js';
import { StreamReader } from './stream-reader.js';
import { RETRY_MS } from './timing.js';

const DRAIN_MS = 2000;
/** A larger pull is no faster, and its last message would wait longer for its acknowledgement. */
const MAX_PULL_BYTES = 4 * 1024 * 1024;

/** One entry of `nats`: a connection that is made again for ever, and its subscriptions. */
export class NatsLink {
  readonly readers: readonly StreamReader[];
  private isConnected = false;
  private readonly stopper = new AbortController();
  private readonly dialer: Dialer;
  private readonly inbox: Inbox;
  private readonly plain: PlainSubscriptions;
  private readonly ended: Promise<void>;
  private lastProblem: string | undefined = undefined;

  constructor(
    private readonly settings: NatsSettings,
    private readonly ingester: NatsIngester,
  ) {
    const streams = settings.subscriptions.filter(readsStream);
    const plain = settings.subscriptions.filter((subscription) => !readsStream(subscription));
    // Each stream gets a share of the limit for its pulls, and the plain subscriptions the rest.
    const queueBytes = ingester.appender.limits['nats-queue'];
    const share = Math.floor(queueBytes / (streams.length + Math.min(plain.length, 1)));
    const pullBytes = Math.max(1, Math.min(share, MAX_PULL_BYTES));
    this.readers = streams.map((stream) => new StreamReader(stream, ingester, pullBytes));
    this.inbox = new Inbox(ingester, queueBytes - streams.length * pullBytes, this.stopper.signal);
    this.plain = new PlainSubscriptions(plain, this.inbox, ingester, settings.queueGroup);
    this.dialer = new Dialer(settings);
    this.ended = this.run();
  }

  get name(): string {
    return this.settings.servers.join();
  }

  /** Whether it is connected, and the server refuses none of its subscriptions. */
  get isHealthy(): boolean {
    const { isConnected, plain, readers } = this;
    return isConnected && plain.failingCount === 0 && readers.every((one) => one.isPermitted);
  }

  /** The subscriptions that are not receiving, for whatever reason. */
  get failingCount(): number {
    return this.plain.failingCount + this.readers.filter(({ isReading }) => !isReading).length;
  }

  /** Stores what plain subscriptions have received, and acknowledges what streams have stored. */
  async stop(): Promise<void> {
    this.stopper.abort();
    await this.ended;
    await this.inbox.idle;
  }

  private async run(): Promise<void> {
    const { signal } = this.stopper;
    while (!signal.aborted) {
      try {
        await this.use(await this.dialer.connect(signal));
      } catch (error) {
        // The client has no error to give for a server that closes the socket without a word.
        const { message, code } = (error ?? {}) as Partial<NodeJS.ErrnoException>;
        this.report(message || code || 'the connection was closed');
      }
      await wait(RETRY_MS, signal);
    }
  }

  private async use(connection: NatsConnection): Promise<void> {
    const { settings, ingester } = this;
    const { signal } = this.stopper;
    const ending = new AbortController();
    void this.watch(connection);
    const parts = [this.plain, ...this.readers];
    const reading = Promise.all(parts.map((part) => part.run(connection, ending.signal)));
    const leave = async (): Promise<void> => {
      ending.abort();
      const drained = reading.then(() => connection.drain()).catch(() => undefined);
      const patience = new AbortController();
      await Promise.race([drained, wait(DRAIN_MS, patience.signal)]);
      patience.abort();
      await connection.close();
    };
    const onStop = (): void => void leave();
    signal.addEventListener('abort', onStop);
    if (signal.aborted) onStop();
    try {
      // The client never settles a flush on a connection that has ended.
      await Promise.race([connection.flush(), connection.closed()]);
      this.isConnected = true;
      this.lastProblem = undefined;
      const fields = { servers: settings.servers, server: connection.getServer() };
      ingester.log.info(fields, 'connected to NATS');
      const error = await connection.closed();
      if (!signal.aborted) ingester.counts.disconnects++;
      throw error ?? new Error('the connection was closed');
    } finally {
      this.isConnected = false;
      signal.removeEventListener('abort', onStop);
      ending.abort();
      await connection.close();
      await reading;
    }
  }

  /** Passes on what the server says of its own accord, until the connection ends. */
  private async watch(connection: NatsConnection): Promise<void> {
    this.dialer.discover(connection);
    for await (const status of connection.status()) {
      if (status.type === 'update') this.dialer.discover(connection);
      if (status.type !== 'error') continue;
      for (const part of [this.plain, ...this.readers]) part.onServerError(status.error);
    }
  }

  private report(reason: string): void {
    if (reason === this.lastProblem || this.stopper.signal.aborted) return;
    this.lastProblem = reason;
    this.ingester.log.warn(
      { servers: this.settings.servers, reason },
      'NATS is not connected; trying again',
    );
  }
}
