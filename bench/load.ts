import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from './client.js';

interface PostOptions {
  readonly connectionCount?: number;
  readonly dueMs?: (index: number) => number;
  /** By default, `/write`. */
  readonly route?: { readonly path: string; readonly headers?: Record<string, string> };
}

const CONNECTION_COUNT = 4;

/**
 * Posts the bodies in order, each no earlier than `dueMs` says, and returns the seconds
 * that took. It speaks just enough HTTP itself, because Node's client is slower than the servers.
 */
export async function postAll(
  { port, headers }: Client,
  bodies: readonly Buffer[],
  { connectionCount = CONNECTION_COUNT, dueMs, route = { path: '/write' } }: PostOptions = {},
): Promise<number> {
  const fields = Object.entries({ Host: `127.0.0.1:${port}`, ...headers, ...route.headers });
  const head = `POST ${route.path} HTTP/1.1\r\n${fields.map((field) => `${field.join(': ')}\r\n`).join('')}`;
  let next = 0;

  async function postEach(): Promise<void> {
    const socket = connect({ host: '127.0.0.1', port, noDelay: true }).setEncoding('latin1');
    await once(socket, 'connect');
    const texts = (socket as AsyncIterable<string, undefined>)[Symbol.asyncIterator]();
    try {
      for (let index = next++; index < bodies.length; index = next++) {
        const earlyMs = (dueMs?.(index) ?? 0) - performance.now();
        if (earlyMs > 0) await sleep(earlyMs);
        socket.cork();
        socket.write(`${head}Content-Length: ${bodies[index]!.length}\r\n\r\n`);
        socket.write(bodies[index]!);
        socket.uncork();
        let answer = '';
        while (!answer.includes('\r\n\r\n'))
          answer += (await texts.next()).value ?? 'closed\r\n\r\n';
        if (!answer.startsWith('HTTP/1.1 204')) throw new Error(`a write was refused: ${answer}`);
      }
    } finally {
      socket.destroy();
    }
  }

  const startMs = performance.now();
  await Promise.all(Array.from({ length: connectionCount }, postEach));
  return (performance.now() - startMs) / 1000;
}

/**
 * Deals the bodies out to connections to a Carbon port, and returns the seconds until the server has
 * closed all of those, which it does once it has stored their lines.
 */
export async function streamAll(port: number, bodies: readonly Buffer[]): Promise<number> {
  async function stream(_: unknown, first: number): Promise<void> {
    const socket = connect({ host: '127.0.0.1', port, allowHalfOpen: true }).resume();
    for (let index = first; index < bodies.length; index += CONNECTION_COUNT) {
      if (!socket.write(bodies[index]!)) await once(socket, 'drain');
    }
    await once(socket.end(), 'close');
  }

  const startMs = performance.now();
  await Promise.all(Array.from({ length: CONNECTION_COUNT }, stream));
  return (performance.now() - startMs) / 1000;
}

/** Asks `GET /healthz` again and again for so long, and returns the longest that it took. */
export async function longestWait(client: Client, durationMs: number): Promise<number> {
  let longestMs = 0;
  for (const endMs = performance.now() + durationMs; performance.now() < endMs;) {
    await sleep(1);
    longestMs = Math.max(longestMs, (await client.ask('/healthz')).durationMs);
  }
  return longestMs;
}
