import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import type Koa from 'koa';
import { RingtreeError } from '../store/errors.js';

/** Longer than collectors' usual 60 s between writes and Go's 90 s, so the client closes first. */
const KEEP_ALIVE_MS = 120_000;
/** How long a stop waits for the requests under way. */
const GRACE_MS = 3000;
const IDLE_CHECK_MS = 20;

const CAUSES: Partial<Record<string, string>> = {
  EADDRINUSE: 'the port is already in use; stop the program that has it, or give another',
  EACCES: 'this user may not open that port; give one above 1023',
  EADDRNOTAVAIL: "that is not one of this machine's addresses; give another",
  ENOTFOUND: 'that host name is not known; give another',
  EAI_AGAIN: 'that host name could not be looked up; give another',
};

export interface Listener {
  readonly address: AddressInfo;
  /** Takes no new requests, and resolves once those under way have ended or been cut off. */
  close(): Promise<void>;
}

/** Without a host, it listens on every interface. */
export async function listen(app: Koa, host: string | undefined, port: number): Promise<Listener> {
  const handle = app.callback();
  const server = createServer({ keepAliveTimeout: KEEP_ALIVE_MS }, (request, response) => {
    void handle(request, response);
  });
  try {
    await once(server.listen({ host, port }), 'listening');
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    const cause = CAUSES[code] ? `${CAUSES[code]} with --listen` : message;
    throw new RingtreeError(
      'ERR_LISTEN',
      `cannot listen on ${formatHostPort(host ?? '', port)}: ${cause}`,
    );
  }
  return { address: server.address() as AddressInfo, close: () => close(server) };
}

export function formatHostPort(host: string, port: number): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

async function close(server: Server): Promise<void> {
  // `close` ends only the connections that are idle at that moment.
  const sweep = setInterval(server.closeIdleConnections.bind(server), IDLE_CHECK_MS);
  const cutOff = setTimeout(server.closeAllConnections.bind(server), GRACE_MS);
  await once(server.close(), 'close');
  clearInterval(sweep);
  clearTimeout(cutOff);
}
