import { once } from 'node:events';
import http, { type RequestListener, type Server } from 'node:http';
import https from 'node:https';
import type { AddressInfo, Socket } from 'node:net';
import type { SecureContextOptions } from 'node:tls';
import type Koa from 'koa';
import type { Counters } from '../base/counters.js';
import type { Limits } from '../base/limits.js';
import { bind, HTTP_SETTING, type Binding } from '../system/binding.js';
import { noteConnection } from '../system/pace.js';
import { explainClientErrors } from './client-errors.js';

/** Longer than collectors' usual 60 s between writes and Go's 90 s, so the client closes first. */
const KEEP_ALIVE_MS = 120_000;
/** How long a stop waits for the requests under way. */
const GRACE_MS = 3000;
const IDLE_CHECK_MS = 20;

export interface Listener {
  readonly address: AddressInfo;
  /** Uses the certificate for new connections. It has no effect on a listener without HTTPS. */
  renew(certificate: SecureContextOptions): void;
  /** Takes no new requests, and resolves once those under way have ended or been cut off. */
  close(): Promise<void>;
}

export async function listen(
  app: Koa,
  binding: Binding,
  { limits, counters }: { readonly limits: Limits; readonly counters: Counters },
  certificate?: SecureContextOptions,
): Promise<Listener> {
  const callback = app.callback();
  const handle: RequestListener = (request, response) => void callback(request, response);
  const options = {
    keepAliveTimeout: KEEP_ALIVE_MS,
    // This also ends a connection that has not been used yet, and Grafana keeps those for 90 s.
    headersTimeout: KEEP_ALIVE_MS,
    maxHeaderSize: limits.headers,
    // A body has `limits.upload-timeout` in place of Node's time-out, whose refusal names no key.
    requestTimeout: 0,
    ...certificate,
  };
  const server = certificate ? https.createServer(options) : http.createServer(options);
  // Left to itself, Node would ask for the body before the token is checked.
  server.on('request', handle).on('checkContinue', handle);
  explainClientErrors(server, limits, counters);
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

async function close(server: Server, sockets: ReadonlySet<Socket>): Promise<void> {
  // `close` ends only the connections that are idle at that moment.
  const sweep = setInterval(() => {
    server.closeIdleConnections();
    // Browsers open connections in advance, and Node does not count those as idle.
    for (const socket of sockets) if (socket.bytesRead === 0) socket.destroy();
  }, IDLE_CHECK_MS);
  // `closeAllConnections` does not know of those that are still in their TLS handshake.
  const cutOff = setTimeout(() => {
    for (const socket of sockets) socket.destroy();
  }, GRACE_MS);
  await once(server.close(), 'close');
  clearInterval(sweep);
  clearTimeout(cutOff);
}
