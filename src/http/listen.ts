import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import http, { type RequestListener, type Server } from 'node:http';
import https from 'node:https';
import type { AddressInfo, Server as TcpServer, Socket } from 'node:net';
import type { SecureContextOptions } from 'node:tls';
import type Koa from 'koa';
import { RingtreeError } from '../base/errors.js';
import { noteConnection } from '../system/pace.js';

/** Longer than collectors' usual 60 s between writes and Go's 90 s, so the client closes first. */
const KEEP_ALIVE_MS = 120_000;
/** How long a stop waits for the requests under way. */
const GRACE_MS = 3000;
const HEADERS_TIMEOUT_MS = 60_000;
const IDLE_CHECK_MS = 20;
const HTTP_SETTING = '--listen';

const CAUSES: Partial<Record<string, string>> = {
  EADDRINUSE: 'the port is already in use; stop the program that has it, or give another',
  EACCES: 'this user may not open that port; give one above 1023',
  EADDRNOTAVAIL: "that is not one of this machine's addresses; give another",
  ENOTFOUND: 'that host name is not known; give another',
  EAI_AGAIN: 'that host name could not be looked up; give another',
};

/** Where to listen. Without a host, the server listens on every interface. */
export interface Binding {
  readonly host: string | undefined;
  readonly ip: string | undefined;
  readonly port: number;
}

export interface Listener {
  readonly address: AddressInfo;
  /** Uses the certificate for new connections. It has no effect on a listener without HTTPS. */
  renew(certificate: SecureContextOptions): void;
  /** Takes no new requests, and resolves once those under way have ended or been cut off. */
  close(): Promise<void>;
}

/** Looks the host up once, so that the guard is chosen for the address that is listened on. */
export async function resolveBinding(
  host: string | undefined,
  port: number,
  setting = HTTP_SETTING,
): Promise<Binding> {
  try {
    return { host, ip: host && (await lookup(host)).address, port };
  } catch (error) {
    throw cannotListen({ host, port }, setting, error);
  }
}

/** Makes any server listen. A failure's message names the `setting` that gives another address. */
export async function bind(
  server: TcpServer,
  binding: Binding,
  setting: string,
): Promise<AddressInfo> {
  try {
    await once(server.listen({ host: binding.ip, port: binding.port }), 'listening');
  } catch (error) {
    throw cannotListen(binding, setting, error);
  }
  return server.address() as AddressInfo;
}

export async function listen(
  app: Koa,
  binding: Binding,
  certificate?: SecureContextOptions,
): Promise<Listener> {
  const callback = app.callback();
  const handle: RequestListener = (request, response) => void callback(request, response);
  const options = {
    keepAliveTimeout: KEEP_ALIVE_MS,
    headersTimeout: HEADERS_TIMEOUT_MS,
    // A body has `limits.upload-timeout` in place of Node's time-out, whose refusal names no key.
    requestTimeout: 0,
    ...certificate,
  };
  const server = certificate ? https.createServer(options) : http.createServer(options);
  // Left to itself, Node would ask for the body before the token is checked.
  server.on('request', handle).on('checkContinue', handle);
  const sockets = new Set<Socket>();
  server.on('connection', (socket: Socket) => {
    noteConnection();
    sockets.add(socket.once('close', () => sockets.delete(socket)));
  });
  return {
    address: await bind(server, binding, HTTP_SETTING),
    renew(next) {
      if (server instanceof https.Server) server.setSecureContext(next);
    },
    close: () => close(server, sockets),
  };
}

function cannotListen(
  { host, port }: Omit<Binding, 'ip'>,
  setting: string,
  error: unknown,
): RingtreeError {
  const { code = '', message } = error as NodeJS.ErrnoException;
  const cause = CAUSES[code] ? `${CAUSES[code]} with ${setting}` : message;
  const where = formatHostPort(host ?? '', port);
  return new RingtreeError('ERR_LISTEN', `cannot listen on ${where}: ${cause}`);
}

export function formatHostPort(host: string, port: number): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

async function close(server: Server, sockets: ReadonlySet<Socket>): Promise<void> {
  // `close` ends only the connections that are idle at that moment.
  const sweep = setInterval(server.closeIdleConnections.bind(server), IDLE_CHECK_MS);
  // `closeAllConnections` does not know of those that are still in their TLS handshake.
  const cutOff = setTimeout(() => {
    for (const socket of sockets) socket.destroy();
  }, GRACE_MS);
  await once(server.close(), 'close');
  clearInterval(sweep);
  clearTimeout(cutOff);
}
