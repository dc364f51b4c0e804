import {
  connect,
  credsAuthenticator,
  type NatsConnection,
  type NodeConnectionOptions,
} from '@nats-io/transport-node';
import type { Ledger } from '../../persistence/durability.js';
import { wait } from '../../system/wait.js';
import { Inbox } from './inbox.js';
import type { NatsSettings } from './settings.js';
import type { Sink } from './sink.js';
import { StreamReader } from './stream-reader.js';

const RETRY_MS = 1000;
const CONNECT_TIMEOUT_MS = 3000;
const PING_EVERY_MS = 10_000;
const DRAIN_MS = 2000;

/** One entry of `nats`: a connection that is made again for ever, and its subscriptions. */
export class NatsLink {
  isConnected = false;
  readonly readers: readonly StreamReader[];
  private readonly stopper = new AbortController();
  private readonly inbox: Inbox;
  private readonly ended: Promise<void>;
  private lastProblem: string | undefined = undefined;

  constructor(
    private readonly settings: NatsSettings,
    private readonly sink: Sink,
    ledger: Ledger,
  ) {
    const { signal } = this.stopper;
    this.inbox = new Inbox(sink, signal);
    this.readers = settings.subscriptions
      .filter(({ stream }) => stream !== undefined)
      .map((subscription) => new StreamReader(subscription, sink, ledger, signal));
    this.ended = this.run();
  }

  get name(): string {
    return this.settings.servers.join();
  }

  /** Stores what has arrived, and acknowledges it. */
  async stop(): Promise<void> {
    this.stopper.abort();
    await this.ended;
    await this.inbox.idle;
  }

  /** The client's own reconnecting is off: it begins only after a first success, and hides why it fails. */
  private async run(): Promise<void> {
    const { signal } = this.stopper;
    while (!signal.aborted) {
      try {
        await this.use(await connect(this.options()));
      } catch (error) {
        const { message, code } = error as NodeJS.ErrnoException;
        this.report(message || String(code));
      }
      await wait(RETRY_MS, signal);
    }
  }

  private async use(connection: NatsConnection): Promise<void> {
    const { settings, sink, inbox } = this;
    const { signal } = this.stopper;
    for (const subscription of settings.subscriptions) {
      if (subscription.stream !== undefined) continue;
      connection.subscribe(subscription.subject, {
        callback(error, message) {
          if (error) sink.warn({ ...subscription, reason: error.message }, 'a subscription failed');
          else inbox.add(message.data, subscription);
        },
      });
    }
    const reading = Promise.all(this.readers.map((reader) => reader.run(connection)));
    const leave = async (): Promise<void> => {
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
      await connection.flush();
      this.isConnected = true;
      this.lastProblem = undefined;
      sink.log.info({ servers: settings.servers }, 'connected to NATS');
      const error = await connection.closed();
      if (!signal.aborted) sink.counts.disconnects++;
      throw error ?? new Error('the connection was closed');
    } finally {
      this.isConnected = false;
      signal.removeEventListener('abort', onStop);
      await connection.close();
      await reading;
    }
  }

  private options(): NodeConnectionOptions {
    const { servers, needsTls, user, password, creds } = this.settings;
    const login = password === undefined ? { token: user } : { user, pass: password };
    return {
      servers: [...servers],
      name: 'ringtree',
      reconnect: false,
      timeout: CONNECT_TIMEOUT_MS,
      pingInterval: PING_EVERY_MS,
      ...(creds === undefined ? login : { authenticator: credsAuthenticator(Buffer.from(creds)) }),
      ...(needsTls && { tls: {} }),
    };
  }

  private report(reason: string): void {
    if (reason === this.lastProblem || this.stopper.signal.aborted) return;
    this.lastProblem = reason;
    this.sink.log.warn(
      { servers: this.settings.servers, reason },
      'NATS is not connected; trying again',
    );
  }
}
