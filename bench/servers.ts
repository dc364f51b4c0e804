import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { generateKeys, parsePrivateKey } from '#built/auth/keys.js';
import { signToken } from '#built/auth/tokens.js';
import { Client } from './client.js';
import { freePort, ServerProcess } from './processes.js';

export interface Server {
  readonly name: string;
  readonly process: ServerProcess;
  readonly client: Client;
  readonly carbonPort?: number;
  /** Answers 200 once it has started. */
  readonly readyPath: string;
}

interface ServerOptions {
  readonly takesCarbon?: boolean;
  readonly nodeFlags?: readonly string[];
}

interface PeerOptions extends Pick<ServerOptions, 'takesCarbon'> {
  readonly cachesResults?: boolean;
}

export const OUR_NAME = 'Ringtree';
export const PEER_NAME = 'VictoriaMetrics';

const PEER_PROGRAM = fileURLToPath(
  new URL('../../.cache/unstable/victoria-metrics/usr/bin/victoria-metrics', import.meta.url),
);
const KEYS = generateKeys();

/** As users run it: the built package, with its WAL on and a token checked. */
export async function startRingtree(
  folder: string,
  settings: object,
  { takesCarbon, nodeFlags = [] }: ServerOptions = {},
): Promise<Server> {
  const port = await freePort();
  const carbonPort = takesCarbon ? await freePort() : undefined;
  const carbon = carbonPort && { address: `127.0.0.1:${carbonPort}` };
  const config = path.join(folder, `ringtree-${port}.json`);
  const own = { 'jwt-public-key': KEYS.publicKey, 'data-dir': path.join(folder, `data-${port}`) };
  writeFileSync(config, JSON.stringify({ ...own, carbon, ...settings }));
  const cli = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));
  const flags = ['--config', config, '--listen', `127.0.0.1:${port}`, '--log-level', 'fatal'];
  const forever = { scopes: undefined, lifetimeSec: undefined };
  const token = await signToken(parsePrivateKey(KEYS.privateKey), forever, Date.now());
  return {
    name: OUR_NAME,
    process: new ServerProcess([process.execPath, ...nodeFlags, cli, 'serve', ...flags]),
    client: new Client(port, token),
    carbonPort,
    readyPath: '/healthz',
  };
}

export async function startVictoriaMetrics(
  folder: string,
  { takesCarbon, cachesResults }: PeerOptions = {},
): Promise<Server> {
  if (spawnSync(PEER_PROGRAM, ['-version']).error) {
    throw new Error(`${PEER_NAME} is missing; run scripts/unpack-unstable.sh victoria-metrics`);
  }
  const port = await freePort();
  const carbonPort = takesCarbon ? await freePort() : undefined;
  const flags = [
    `-httpListenAddr=127.0.0.1:${port}`,
    ...(carbonPort ? [`-graphiteListenAddr=127.0.0.1:${carbonPort}`] : []),
    `-storageDataPath=${path.join(folder, `victoria-metrics-${port}`)}`,
    '-retentionPeriod=100y',
    // The samples are a few minutes old, which would otherwise empty the cache at each write.
    cachesResults ? '-search.disableAutoCacheReset' : '-search.disableCache',
    // A dashboard's queries wait for each other.
    '-search.maxQueueDuration=2m',
    '-search.maxQueryDuration=2m',
    '-loggerLevel=ERROR',
  ];
  return {
    name: PEER_NAME,
    process: new ServerProcess([PEER_PROGRAM, ...flags]),
    client: new Client(port),
    carbonPort,
    readyPath: '/health',
  };
}

/** The floor for any server on Koa. */
export async function startDiscarder(): Promise<Server> {
  const port = await freePort();
  const program = fileURLToPath(new URL('discarder.js', import.meta.url));
  return {
    name: 'Koa, discarding',
    process: new ServerProcess([process.execPath, program, String(port)]),
    client: new Client(port),
    readyPath: '/',
  };
}
