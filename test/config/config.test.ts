import os from 'node:os';
import { describe, expect, it } from 'vitest';
import { resolveConfig, defaultConfig } from '../../src/config/config.js';
import { loadConfig } from '../../src/config/load.js';
import { parseAddress } from '../../src/config/values.js';
import { tempFile } from '../support/process.js';
import { createStore, T0, thrownBy } from '../support/store.js';

describe('the defaults', () => {
  it('are loopback, half of the memory at most, and host metrics only without a file', () => {
    expect(defaultConfig()).toMatchObject({
      address: { host: '127.0.0.1', port: 8082 },
      collectsHost: true,
    });
    expect(defaultConfig().limits.memory).toBeLessThanOrEqual(os.totalmem() / 2);
    expect(resolveConfig({}).collectsHost).toBe(false);
  });

  const schemes = [{ pattern: 'a', retentions: '1s:1m' }];
  it.each([
    [{}, ['a.x', 'b.x', 'm']],
    [{ metrics: { m: {} } }, ['m']],
    [{ metrics: { m: {} }, schemes }, ['a.x', 'b.x', 'm']],
    [{ metrics: { m: {} }, 'undeclared-metrics': 'store' }, ['a.x', 'b.x', 'm']],
    [{ schemes, 'undeclared-metrics': 'drop' }, ['a.x']],
  ])('with %j store %j', (file, expected) => {
    const { send, paths } = createStore(file);
    send('a.x value=1\nb.x value=1\nm value=1');
    expect(paths()).toEqual(expected);
  });
});

it('a series takes its settings from metrics, else a scheme, else the default scheme', () => {
  const { put } = createStore({
    metrics: {
      fast: { frequency: 60, aggregation: 'SUM' },
      slow: { frequency: '1h', storage: 'double' },
      loose: { aggregation: 'avg', storage: 'Int8' },
    },
    history: '15m:30d, 6h:1y',
    schemes: [{ pattern: 'a', retentions: '5s:1m', aggregation: 'sum' }],
  });
  const settingsOf = (name) => {
    const { scheme, layout, aggregation } = put(name, 1, T0);
    return `${scheme.layers} ${layout.storage.type} ${aggregation}`;
  };
  expect(['a.fast', 'a.slow', 'a.loose', 'a.other', 'b.other'].map(settingsOf)).toEqual([
    '1m:2d, 15m:1mon, 6h:1y Float sum',
    '1h:2d, 6h:1y Double null',
    '5s:1m Int8 avg',
    '5s:1m Float sum',
    'raw:1080, 2m:1d, 30m:2w, 12h:1y Double null',
  ]);
});

it.each([
  [4096, 4096],
  ['4096', 4096],
  ['2kB', 2000],
  ['1.5 GiB', 1.5 * 2 ** 30],
  ['64mib', 2 ** 26],
  ['2G', 2e9],
])('the size %j is %i bytes', (memory, bytes) => {
  expect(resolveConfig({ limits: { memory } }).limits.memory).toBe(bytes);
});

it.each([
  ['localhost:80', 'localhost', 80],
  ['[::1]:8082', '::1', 8082],
  [':8080', undefined, 8080],
  [' 9000 ', '127.0.0.1', 9000],
])('the address %j is %s, port %i', (text, host, port) => {
  expect(parseAddress(text)).toEqual({ host, port });
});

describe('a file', () => {
  const clean = '{\n  "metrics": { "Küche": { "unit": "°C" }, "__proto__": { "unit": "x" } }\n}\n';
  it.each([
    ['as it is', clean],
    ['with comments and trailing commas', `// top\n${clean.replace('} }', '}, /* more */ },')}`],
    ['with a BOM and CRLF', `\ufeff${clean.replaceAll('\n', '\r\n')}`],
    ['in UTF-16LE', Buffer.from(`\ufeff${clean}`, 'utf16le')],
    ['in UTF-16BE', Buffer.from(`\ufeff${clean}`, 'utf16le').swap16()],
  ])('is read %s', (_, content) => {
    const { declarations } = loadConfig(tempFile(content)).catalog;
    expect([...declarations].map(([name, { unit }]) => [name, unit])).toEqual([
      ['Küche', '°C'],
      ['__proto__', 'x'],
    ]);
  });

  it('may be empty', () => {
    expect(loadConfig(tempFile('// nothing yet')).address.port).toBe(8082);
  });

  const scheme = (entry) =>
    JSON.stringify({ schemes: [{ pattern: 'a', retentions: '1s:1m', ...entry }] });
  it.each([
    ['{"metrcs": {}}', /at the top: the key "metrcs" is not known; the nearest is "metrics"/],
    ['{"metrics": {"a.b": {"Frequency": 1}}}', /metrics\["a.b"\]: .*nearest is "frequency"/],
    ['{"limits": {"memroy": 1}}', /limits: .*nearest is "memory"/],
    ['{"metrics": {"m": {"frequency": 0}}}', /metrics.m.frequency: expected a duration.*found 0/],
    [
      '{"metrics": {"m": {"aggregation": "max"}}}',
      /metrics.m.aggregation: expected one of "sum", "avg", but found "max"/,
    ],
    ['{"metrics": []}', /metrics: expected an object, but found a list/],
    [
      '{"metrics": {"m": {"frequency": "3d"}}}',
      /metrics.m: the layer 3d:2d is shorter than its own step/,
    ],
    [
      '{"metrics": {"m": {"frequency": 1}}, "history": "1m:1d"}',
      /metrics.m: the layer 1m:1d would never be read/,
    ],
    ['{"retention-in-memory": "2 days"}', /retention-in-memory: "2 days" is not a duration/],
    ['{"collect-host": "yes"}', /collect-host: expected true or false, but found "yes"/],
    ['{"http-api": {"address": "http://x:1"}}', /http-api.address: .*write HOST:PORT/],
    ['{"limits": {"memory": "lots"}}', /limits.memory: expected a size.*"lots"/],
    [scheme({ retentions: undefined }), /schemes\[0\].retentions: expected layers.*missing/],
    [scheme({ retentions: '1s:100y' }), /schemes\[0\].retentions: .*too large/],
    [scheme({ pattern: 'a.{b' }), /schemes\[0\].pattern: .*close each bracket/],
    [scheme({ name: 'default' }), /schemes\[0\].name: .*exists already/],
    ['{\n "history": "1m:1y"\n "limits": {}}', /line 3, column 2: not valid JSON: comma expected/],
    ['{"limits": {},\n"limits": {}}', /line 2, column 1: the key "limits" is given twice/],
    [
      Buffer.from(clean, 'latin1'),
      /line 2, column 18: this is not valid UTF-8; save the file as UTF-8/,
    ],
  ])('with %s is refused', (content, message) => {
    const file = tempFile(content);
    const error = thrownBy(() => loadConfig(file));
    expect(error).toMatchObject({
      code: Buffer.isBuffer(content) ? 'ERR_FILE' : 'ERR_INVALID_CONFIG',
      message: expect.stringMatching(message),
    });
    expect(error.message.startsWith(`${file}: `)).toBe(true);
  });
});
