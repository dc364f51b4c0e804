import { describe, expect, it } from 'vitest';
import { resolveConfig } from '../../src/config/config.js';
import { configFile } from '../../src/config/schema.js';
import { buildNats } from '../../src/ingest/nats/config.js';
import { run, tempFile } from '../support/process.js';
import { thrownBy } from '../support/store.js';

const METRICS = { m: { frequency: 60, aggregation: '' } };

it.each([
  {
    'retention-in-memory': '1h30m',
    'http-api': { address: ':8080' },
    checkpoints: { interval: '2h', directory: 'cp', restore: 10_800 },
  },
  {
    'retention-on-memory': 5400,
    'http-api-address': ':8080',
    'archive-root': 'cp',
    'restore-last-hours': 3,
    'checkpoint-interval-hours': 2,
  },
  {
    main: { addr: ':8080', 'https-cert-file': '', 'https-key-file': '', 'jwt-public-key': '' },
    'metric-store': {
      'retention-in-memory': '90m',
      'checkpoint-interval': '2h',
      checkpoints: { directory: 'cp', restore: '3h' },
    },
  },
])('the layout %j means the same as the others', (file) => {
  const config = resolveConfig({ ...file, metrics: METRICS });
  expect(config).toMatchObject({
    address: { host: undefined, port: 8080 },
    checkpointSec: 7200,
    checkpoints: { directory: 'cp', restoreSec: 10_800 },
    unusedKeys: [],
  });
  expect(config.catalog.declarations.get('m').scheme).toMatchObject({
    layers: '1m:90m',
    aggregation: null,
  });
});

it.each([
  [{ archive: { interval: '50h', directory: 'a' } }, { directory: 'a', intervalSec: 180_000 }],
  [{ archive: { directory: 'a', 'delete-instead': true } }, undefined],
  [
    { 'metric-store': { cleanup: { mode: 'archive', directory: 'a' } } },
    { directory: 'a', intervalSec: 86_400 },
  ],
  [{ 'metric-store': { cleanup: { mode: 'delete' } } }, undefined],
  [{}, undefined],
])('%j has the archive %j', (file, archive) => {
  expect(resolveConfig(file).archive).toEqual(archive);
});

it('names the keys that have no effect', () => {
  const { unusedKeys, limits } = resolveConfig({
    debug: { gops: true },
    metrics: { m: { scope: 'node' } },
    main: { user: 'nobody' },
    'metric-store': { 'memory-cap': 2, checkpoints: { 'file-format': 'wal' } },
  });
  expect(unusedKeys).toEqual([
    'debug',
    'main.user',
    'metric-store.checkpoints.file-format',
    'metrics.*.scope',
  ]);
  expect(limits.memory).toBe(2e9);
});

describe('a file of version 1.5', () => {
  const STORE = { 'retention-in-memory': '48h', 'memory-cap': 0 };

  it("has that version's folder for checkpoints, unlike any other file", () => {
    expect(resolveConfig({ main: {}, 'metric-store': STORE }).checkpoints.directory).toBe(
      './var/checkpoints',
    );
    expect(resolveConfig({ metrics: METRICS }).checkpoints).toBeUndefined();
  });

  it('may have every key of its schemas, and all that the original passes over', () => {
    const debug = { 'dump-to-file': '', gops: false };
    const { unusedKeys } = resolveConfig({
      main: {
        addr: ':8082',
        'https-cert-file': '',
        'https-key-file': '',
        'jwt-public-key': '',
        user: 'u',
        group: 'g',
        'backend-url': 'http://127.0.0.1:8080',
        debug,
      },
      metrics: { ...METRICS, n: { frequency: 60, aggregation: 'none' } },
      nats: { address: '', username: '', password: '', 'creds-file-path': '' },
      'metric-store': {
        ...STORE,
        'num-workers': 0,
        'checkpoint-interval': '',
        checkpoints: { 'file-format': 'wal', directory: '', 'max-wal-size': 0 },
        cleanup: { mode: 'delete', directory: '' },
        'nats-subscriptions': [{ 'subscribe-to': 'a', 'cluster-tag': '' }],
        debug,
      },
      comment: 'for fritz',
    });
    expect(unusedKeys).toContain('main.backend-url');
    expect(unusedKeys.slice(-3)).toEqual([
      'comment',
      'metrics.n.aggregation',
      'metric-store.nats-subscriptions',
    ]);
  });

  it('may have sections in files of their own', () => {
    const file = {
      'main-file': tempFile('{"addr": ":1"}'),
      'metrics-file': tempFile(JSON.stringify(METRICS)),
      'metric-store': STORE,
    };
    const { address, catalog, unusedKeys } = resolveConfig(file);
    expect([address.port, [...catalog.declarations.keys()], unusedKeys]).toEqual([1, ['m'], []]);
    expect(() => resolveConfig({ ...file, metrics: {} })).toThrow(/metrics says the same/);
    expect(() => resolveConfig({ ...file, 'nats-file': tempFile('{') })).toThrow(
      /nats-file: line 1/,
    );
  });

  it('is told what it loses without backend-url', async () => {
    const file = tempFile(JSON.stringify({ main: { 'backend-url': 'x' }, 'metric-store': STORE }));
    const { stdout } = await run(['check-config', file]).ended;
    expect(stdout).toMatch(/main.backend-url +cc-backend is not asked which nodes run a job/);
  });
});

const natsOf = (file) => buildNats(configFile.parse(file));
const SERVER = { address: 'nats://localhost:4222', username: 'me', password: 'p@ss' };
const SUBSCRIPTIONS = [{ 'subscribe-to': 'updates' }];

it.each([
  { nats: 'nats://me:p%40ss@localhost:4222' },
  { nats: { ...SERVER, subscriptions: SUBSCRIPTIONS } },
  { nats: [{ ...SERVER, 'subscribe-to': 'updates' }] },
  { nats: SERVER, 'metric-store': { 'nats-subscriptions': SUBSCRIPTIONS } },
])('%j subscribes to updates', (file) => {
  expect(natsOf(file)).toMatchObject([
    {
      servers: ['localhost:4222'],
      user: 'me',
      password: 'p@ss',
      subscriptions: [{ subject: 'updates' }],
    },
  ]);
});

it('reads a credentials file, and takes null or an empty address for no NATS', () => {
  const nats = { ...SERVER, 'creds-file-path': tempFile('text'), subscriptions: SUBSCRIPTIONS };
  expect(natsOf({ nats })[0].creds).toBe('text');
  for (const none of [null, '', [], { address: '' }]) expect(natsOf({ nats: none })).toEqual([]);
});

it.each([
  [
    { 'retention-in-memory': '1h', 'retention-on-memory': '2h' },
    'retention-on-memory: retention-in-memory says the same',
  ],
  [{ 'metric-store': { 'memory-cap': 'lots' } }, 'metric-store.memory-cap: expected a number'],
  [{ main: { adr: ':1' } }, 'the nearest is "addr"'],
  [{ nats: 'http://me:secret@localhost' }, 'nats[0]: expected an address'],
  [{ nats: { ...SERVER, password: ['secret'] } }, 'nats[0].password: expected a string'],
  [{ nats: { ...SERVER, subscriptions: [{ 'subscribe-to': 'a b' }] } }, 'without spaces'],
  [
    { nats: { ...SERVER, subscriptions: [{ 'subscribe-to': 'a', durable: 'd' }] } },
    'needs a "stream"',
  ],
  [{ 'metric-store': { 'nats-subscriptions': SUBSCRIPTIONS } }, 'need a nats.address'],
])('%j is refused', (file, expected) => {
  const { message } = thrownBy(() => resolveConfig(file));
  expect(message).toContain(expected);
  expect(message).not.toContain('secret');
});
