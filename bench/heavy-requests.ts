// The requests of the overload benchmark, and the series that they need.
import { request as httpRequest, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { finished } from 'node:stream/promises';
import { gzipSync } from 'node:zlib';
import type { Client } from './client.js';
import { postAll } from './load.js';

const MIB = 1024 * 1024;
const DAY_SEC = 86_400;
const DENSE_STEP_SEC = 10;
const DENSE_DAYS = 120;
/** How long a client that has stopped reading stays, before it looks at what became of its answer. */
const STALL_MS = 10_000;

export const HEAVY_SCHEMES = [
  { pattern: 'dense', retentions: `${DENSE_STEP_SEC}s:${DENSE_DAYS}d` },
  { pattern: 'yearly', retentions: '1s:1y' },
];

export interface HeavyRequest {
  readonly name: string;
  readonly clientCount: number;
  readonly path: string;
  readonly body?: string | Buffer;
  readonly headers?: Record<string, string | number>;
  /** What the client stops doing halfway. */
  readonly stalls?: 'sending' | 'reading';
  /** The outcomes that are right. */
  readonly allowed: RegExp;
}

const times = (count: number, make: (n: number) => string): string[] =>
  Array.from({ length: count }, (_, n) => make(n));

/** One series of a million samples, and ten whose only sample is a year old. */
export async function prepareHeavySeries(client: Client): Promise<void> {
  const nowSec = Math.floor(Date.now() / 1000);
  const days = times(DENSE_DAYS, (day) => {
    const startSec = nowSec - (DENSE_DAYS - day) * DAY_SEC;
    const line = (n: number): string => `dense value=${n % 97} ${startSec + n * DENSE_STEP_SEC}\n`;
    return times(DAY_SEC / DENSE_STEP_SEC, line).join('');
  });
  const old = times(10, (n) => `yearly.m${n} value=1 ${nowSec - 364 * DAY_SEC}\n`).join('');
  await postAll(
    client,
    [...days, old].map((body) => Buffer.from(body)),
    { connectionCount: 1 },
  );
}

export function heavyRequests(): HeavyRequest[] {
  const busy = '429 queued-requests|503 (requests|queue-timeout|query-timeout)';
  const orBusy = (outcomes: string): RegExp => new RegExp(`^(${outcomes}|${busy})$`);
  const render = (days: number, targets: string[]): string =>
    `/graphite/render?from=-${days}d&maxDataPoints=1000000&target=${targets.join('&target=')}`;
  const average = ["movingAverage(dense,'10d')"];
  const fields = times(4000, (n) => `f${n}=1`).join();
  const upload = Buffer.alloc(16 * MIB, `#${'x'.repeat(998)}\n`);
  const ids = times(72, String);
  const queries = Array.from({ length: 20_000 }, (_, n) => {
    return { metric: 'clock', host: `absent${n}`, type: 'hwthread', 'type-ids': ids };
  });
  return [
    {
      name: 'A unit of 32 kB with 4,000 fields',
      clientCount: 1,
      path: '/write',
      body: `wide,unit=${'u'.repeat(32_000)} ${fields}`,
      allowed: /^400 unit$/,
    },
    {
      name: 'A line with 4,000 tags',
      clientCount: 1,
      path: '/write',
      body: `tagged,${fields} value=1`,
      allowed: /^400 tags$/,
    },
    {
      name: 'A write after a gap of a year',
      clientCount: 1,
      path: '/write',
      body: times(10, (n) => `yearly.m${n} value=2\n`).join(''),
      allowed: /^204$/,
    },
    {
      name: 'Gzip of 30 MB of {}',
      clientCount: 5,
      path: '/query',
      body: gzipSync(`{"targets":[${'{},'.repeat(10_000_000)}{}]}`),
      headers: { 'Content-Encoding': 'gzip' },
      allowed: orBusy('413 json-values'),
    },
    {
      name: "cc-backend's query of 1.6 million values",
      clientCount: 1,
      path: '/api/query',
      body: JSON.stringify({ cluster: 'bench', from: 0, to: 60, queries }),
      allowed: orBusy('200'),
    },
    {
      name: 'A wide render that is not read',
      clientCount: 5,
      path: render(
        110,
        times(49, (n) => `scale(dense,${n})`),
      ),
      stalls: 'reading',
      allowed: orBusy('200|cut off'),
    },
    {
      name: 'A large upload that stalls halfway',
      clientCount: 20,
      path: '/write',
      body: upload,
      headers: { 'Content-Length': 2 * upload.length },
      stalls: 'sending',
      allowed: orBusy('408 upload-timeout'),
    },
    {
      name: 'A small upload that stalls halfway',
      clientCount: 100,
      path: '/write',
      body: upload.subarray(0, MIB / 4),
      headers: { 'Content-Length': MIB / 2 },
      stalls: 'sending',
      allowed: orBusy('408 upload-timeout'),
    },
    {
      name: 'A large upload that is whole',
      clientCount: 1,
      path: '/write',
      body: upload,
      allowed: orBusy('204'),
    },
    // With its window, the first has more rows than the limit and is thinned. The second just fits.
    ...[110, 105].map((days) => ({
      name: `movingAverage over ${days} days`,
      clientCount: 25,
      path: render(days, average),
      allowed: orBusy('200|cut off'),
    })),
    {
      name: "An image on another site's page",
      clientCount: 1,
      path: render(110, average),
      headers: { 'Sec-Fetch-Site': 'cross-site' },
      allowed: /^403$/,
    },
  ];
}

/** Returns the answer's status with the limit that it names, or else how it ended. */
export async function send(
  port: number,
  { path, body, headers, stalls }: HeavyRequest,
  signal: AbortSignal,
): Promise<string> {
  const method = body === undefined ? 'GET' : 'POST';
  // On a connection that is to be closed, a refusal can be lost while the body is still being sent.
  const kept = { ...headers, Connection: 'keep-alive' };
  const request = httpRequest({
    host: '127.0.0.1',
    port,
    path,
    method,
    headers: kept,
    agent: false,
  });
  const stop = (): void => void request.destroy();
  signal.addEventListener('abort', stop);
  try {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      request.on('response', resolve).on('error', reject);
      if (stalls === 'sending') request.write(body);
      else request.end(body);
    });
    const status = response.statusCode!;
    if (status >= 300) {
      const limit = /limits\.([\w-]+) is/.exec(await text(response))?.[1];
      return limit ? `${status} ${limit}` : String(status);
    }
    const ended = finished(response);
    const timer = setTimeout(() => response.resume(), stalls === 'reading' ? STALL_MS : 0);
    await ended.finally(() => {
      clearTimeout(timer);
    });
    return String(status);
  } catch {
    return signal.aborted ? 'unfinished' : 'cut off';
  } finally {
    signal.removeEventListener('abort', stop);
    stop();
  }
}
