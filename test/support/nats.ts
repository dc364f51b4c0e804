import { execFileSync } from 'node:child_process';
import { cpSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { describe, expect, onTestFinished, vi } from 'vitest';
import { resolveConfig } from '../../src/config/config.js';
import { startService } from '../../src/service.js';
import { queryBody } from './app.js';
import { createLog } from './log.js';
import { run, tempFile, tempFolder } from './process.js';
import { freePort, itWithProgram, PATH, unstableFile } from './programs.js';
import { range, T0 } from './store.js';
import { until } from './time.js';

// A service in this process tries again at once. A child process keeps the real waits.
vi.mock('../../src/ingest/nats/timing.js', async (original) => ({
  ...(await original()),
  RETRY_MS: 20,
  PULL_EXPIRY_MS: 100,
}));

const PROGRAMS = {
  "the system's nats-server": 'nats-server',
  "Debian unstable's nats-server": unstableFile('nats-server', 'usr/sbin/nats-server'),
};

/** Declares the same tests for each server. `define` gets `it`, and the server's program. */
export function describeEachServer(define) {
  for (const [name, program] of Object.entries(PROGRAMS)) {
    describe(name, () => define(itWithProgram.bind(undefined, program), program));
  }
}

export const kill = ({ child, ended }, signal = 'SIGTERM') => child.kill(signal) && ended;

/** A NATS server on a free loopback port, which is not started yet. */
export async function natsServer(
  program,
  config = '',
  { host = '127.0.0.1', hasStreams = false } = {},
) {
  const port = await freePort();
  const storeDir = tempFolder();
  // At a reload, version 2.9 turns off a JetStream that only a flag has turned on.
  const jetstream = hasStreams ? `jetstream { store_dir: "${storeDir}" }\n` : '';
  const configFile = tempFile(jetstream + config, 'nats.conf');
  let running;
  return {
    address: `nats://${host}:${port}`,
    port,
    storeDir,
    async start() {
      running = run(['-a', host, '-p', `${port}`, '-c', configFile], { PATH }, [program]);
      await until(() => {
        if (running.child.exitCode !== null) throw new Error(running.output.stderr);
        return running.output.stderr.includes('Server is ready');
      });
    },
    stop: (signal?) => kill(running, signal),
    reload(next) {
      writeFileSync(configFile, jetstream + next);
      running.child.kill('SIGHUP');
    },
    async client(login = {}) {
      const retries = { reconnectTimeWait: 20, reconnectJitter: 0, maxReconnectAttempts: -1 };
      const connection = await connect({ servers: `${host}:${port}`, ...retries, ...login });
      onTestFinished(() => connection.close());
      return connection;
    },
  };
}

/** The service in this process, with a data folder or with none. */
export async function startRingtree(file, dataDir?, surroundings = {}) {
  const { log, logged } = createLog();
  const config = resolveConfig({ 'http-api': { address: '127.0.0.1:0' }, ...file });
  const service = await startService({ ...config, dataDir }, log, surroundings);
  let stopped;
  const stop = () => (stopped ??= service.stop());
  onTestFinished(stop);
  const post = async (route, body) =>
    (await fetch(service.url + route, { method: 'POST', body: JSON.stringify(body) })).json();
  return {
    store: service.store,
    stop,
    query: (...args) => post('/query', queryBody(...args)),
    search: (target) => post('/search', { target }),
    get: (route) => fetch(service.url + route),
    /** The log's lines whose message or reason has these words. */
    said: (words) => logged.filter(({ msg, reason }) => `${msg} ${reason}`.includes(words)),
  };
}

/** One of Ringtree's own metrics. */
export async function metric(server, name) {
  const text = await (await server.get('/metrics')).text();
  return Number(new RegExp(`^ringtree_${name}\\S* (\\S+)`, 'm').exec(text)[1]);
}

export const reaches = (server, name, value) =>
  until(async () => (await metric(server, name)) === value);

/** A copy of a data folder as it is at this moment, which is also what a kill would leave. */
export function copyOf(folder) {
  const copy = tempFolder();
  cpSync(folder, copy, { recursive: true, filter: (file) => !statSync(file).isSocket() });
  return copy;
}

/** A running server with the stream `metrics`, and the means to fill and read it. */
export async function streamSetUp(program, streamConfig = {}, serverConfig = '') {
  const nats = await natsServer(program, serverConfig, { hasStreams: true });
  await nats.start();
  const client = await nats.client();
  const manager = await jetstreamManager(client, { timeout: 1000 });
  const addStream = () =>
    manager.streams.add({ name: 'metrics', subjects: ['updates.*'], ...streamConfig });
  await addStream();
  const send = (text, subject = 'updates.a') => manager.jetstream().publish(subject, text);
  return {
    nats,
    client,
    manager,
    addStream,
    send,
    /** With `sum`, a message that is stored twice shows. */
    configOf: (subscription = {}, more = {}) => ({
      schemes: [{ pattern: '*', retentions: '1s:1h', modifier: 'sum' }],
      nats: {
        address: nats.address,
        subscriptions: [{ 'subscribe-to': 'updates.*', stream: 'metrics', ...subscription }],
      },
      ...more,
    }),
    /** One message for each second from `from` up to `to`, which adds 1 to the series `m`. */
    async publish(from, to, subject?) {
      for (let step = from; step < to; step++) await send(`m value=1 ${T0 + step}`, subject);
    },
    /** Waits until all messages are delivered and acknowledged. */
    settled: () =>
      until(async () => {
        const all = await manager.consumers
          .list('metrics')
          .next()
          .catch(() => []);
        return all.length > 0 && all.every((info) => info.num_pending + info.num_ack_pending === 0);
      }),
  };
}

/** The first seconds of each series that matches, one after the other. */
export async function valuesOf(server, count, pattern = 'm') {
  const lines = await server.query(T0, T0 + count - 1, count, pattern);
  return lines.flatMap(({ datapoints }) => datapoints.map(([value]) => value));
}

/** Waits for the last of `publish`'s messages, and expects each to have been stored once. */
export async function expectOnce(server, count) {
  await until(async () => (await valuesOf(server, count))[count - 1]);
  expect(await valuesOf(server, count)).toEqual(range(count, () => 1));
}

/** A self-signed certificate, and the server's configuration for it. */
export function certificateFor(name) {
  const [cert, key] = ['cert.pem', 'key.pem'].map((file) => path.join(tempFolder(), file));
  const flags = `-x509 -newkey ed25519 -nodes -subj /CN=test -addext subjectAltName=${name}`;
  const args = ['req', ...flags.split(' '), '-out', cert, '-keyout', key];
  execFileSync('openssl', args, { stdio: 'ignore' });
  return { cert, config: `tls { cert_file: "${cert}", key_file: "${key}" }` };
}
