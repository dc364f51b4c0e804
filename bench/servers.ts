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
  /** Answers 200 once it has started. */
  readonly readyPath: string;
}

const KEYS = generateKeys();

/** As users run it: the built package, with its WAL on and a token checked. */
export async function startRingtree(
  folder: string,
  settings: object,
  nodeFlags: readonly string[] = [],
): Promise<Server> {
  const port = await freePort();
  const config = path.join(folder, `ringtree-${port}.json`);
  const own = { 'jwt-public-key': KEYS.publicKey, 'data-dir': path.join(folder, `data-${port}`) };
  writeFileSync(config, JSON.stringify({ ...own, ...settings }));
  const cli = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));
  const flags = ['--config', config, '--listen', `127.0.0.1:${port}`, '--log-level', 'fatal'];
  const forever = { scopes: undefined, lifetimeSec: undefined };
  const token = await signToken(parsePrivateKey(KEYS.privateKey), forever, Date.now());
  return {
    name: 'Ringtree',
    process: new ServerProcess([process.execPath, ...nodeFlags, cli, 'serve', ...flags]),
    client: new Client(port, token),
    readyPath: '/healthz',
  };
}

/** A build of the peer, and how to get it. */
export interface Peer {
  readonly program: string;
  readonly remedy: string;
}

const INSTALLED_PEER: Peer = {
  program: 'victoria-metrics',
  remedy: 'apt-get install victoria-metrics',
};

export const CURRENT_PEER: Peer = {
  program: fileURLToPath(
    new URL('../../.cache/unstable/victoria-metrics/usr/bin/victoria-metrics', import.meta.url),
  ),
  remedy: 'scripts/unpack-unstable.sh victoria-metrics',
};

export async function startVictoriaMetrics(
  folder: string,
  { program, remedy } = INSTALLED_PEER,
): Promise<Server> {
  if (spawnSync(program, ['-version']).error)
    throw new Error(`${program} is missing; on Debian: ${remedy}`);
  const port = await freePort();
  const flags = [
    `-httpListenAddr=127.0.0.1:${port}`,
    `-storageDataPath=${path.join(folder, `victoria-metrics-${port}`)}`,
    '-retentionPeriod=100y',
    '-search.disableCache',
    '-loggerLevel=ERROR',
  ];
  return {
    name: 'VictoriaMetrics',
    process: new ServerProcess([program, ...flags]),
    client: new Client(port),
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
