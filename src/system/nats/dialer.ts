import { isIP } from 'node:net';
import { checkServerIdentity, type ConnectionOptions } from 'node:tls';
import {
  connect,
  credsAuthenticator,
  type NatsConnection,
  type NodeConnectionOptions,
} from '@nats-io/transport-node';
import { isLoopback } from '../loopback.js';
import type { NatsLogin } from './login.js';

const CONNECT_TIMEOUT_MS = 3000;
const PING_EVERY_MS = 10_000;

/**
 * Connects to one of a cluster's servers. The client's own reconnecting is off, because it begins
 * only after a first success and hides why it fails. So the discovered servers are remembered here.
 */
export class Dialer {
  /** Whether every server has refused the last try outright, as one that is not running does. */
  wasRefused = false;
  private discovered: readonly string[] = [];

  /** `tuning` replaces the client's options of the same names. */
  constructor(
    private readonly settings: NatsLogin,
    private readonly tuning: NodeConnectionOptions = {},
  ) {}

  /** Tries the listed servers and then the discovered ones. Throws the first server's error. */
  async connect(stopping: AbortSignal): Promise<NatsConnection> {
    const failures: unknown[] = [];
    for (const server of new Set([...this.settings.servers, ...this.discovered])) {
      try {
        const connection = await this.connectTo(server);
        this.wasRefused = false;
        return connection;
      } catch (error) {
        failures.push(error);
      }
      if (stopping.aborted) break;
    }
    this.wasRefused = failures.every((error) => /refused/i.test(String(error)));
    throw failures[0];
  }

  /** Takes the cluster's servers from what the connected one has last announced. */
  discover(connection: NatsConnection): void {
    this.discovered = connection.info?.connect_urls ?? this.discovered;
  }

  private async connectTo(server: string): Promise<NatsConnection> {
    const { needsTls } = this.settings;
    const options = this.optionsFor(server);
    const host = hostOf(server);
    if (!isIP(host)) return connect({ ...options, ...(needsTls && { tls: {} }) });
    // Left alone, the client checks the certificate of an IP address against "localhost". Options
    // for TLS also make it insist on TLS, so a server that has none takes a second try.
    try {
      return await connect({ ...options, tls: this.tlsFor(server) as object });
    } catch (error) {
      if (needsTls || !String(error).includes("does not support 'tls'")) throw error;
      return connect(options);
    }
  }

  /** Servers announce each other by IP address, while their certificates have the listed names. */
  private tlsFor(server: string): ConnectionOptions {
    const { servers } = this.settings;
    const ip = hostOf(server);
    const otherNames = servers.includes(server) ? [] : servers.map(hostOf);
    if (isLoopback(ip)) otherNames.push('localhost');
    return {
      checkServerIdentity: (_, certificate) =>
        otherNames.some((name) => !checkServerIdentity(name, certificate))
          ? undefined
          : checkServerIdentity(ip, certificate),
    };
  }

  private optionsFor(server: string): NodeConnectionOptions {
    const { user, password, creds } = this.settings;
    const login = password === undefined ? { token: user } : { user, pass: password };
    return {
      servers: [server],
      name: 'ringtree',
      reconnect: false,
      timeout: CONNECT_TIMEOUT_MS,
      // Otherwise each request takes a stack trace, in case that it fails.
      noAsyncTraces: true,
      pingInterval: PING_EVERY_MS,
      ...this.tuning,
      ...(creds === undefined ? login : { authenticator: credsAuthenticator(Buffer.from(creds)) }),
    };
  }
}

/** The host of `host:port` or `[IPv6]:port`, where the port may be missing. */
function hostOf(server: string): string {
  return server.replace(/:\d+$/, '').replace(/^\[(.*)\]$/, '$1');
}
