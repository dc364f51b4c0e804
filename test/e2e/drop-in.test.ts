import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { zipSync } from 'fflate';
import { describe, expect, it } from 'vitest';
import { listening, PROJECT, run, serve, tempFile, tempFolder } from '../support/process.js';
import { freePort } from '../support/programs.js';
import { itWithShared, readShared, sharedUrl } from '../support/shared.js';

const COMMAND = [process.execPath, path.join(PROJECT, 'dist/cli.js')];
const stop = ({ child, ended }) => child.kill('SIGTERM') && ended;
const dataOf = async (server, cluster, from, to, query) =>
  (await server.postJson('/api/query', { cluster, from, to, queries: [query] })).results[0][0]
    ?.data;

itWithShared(
  "both example configurations start, and take the README's token with a warning",
  async () => {
    const [token] = /eyJ[\w.-]+/.exec(readShared('../reference/cc-metric-store-readme.txt'));
    for (const name of ['config-0.1.json', 'config-1.5.json']) {
      // A NATS server that this test knows to be down.
      const text = String(readShared(`clustercockpit/${name}`)).replace(
        '0.0.0.0:4222',
        `127.0.0.1:${await freePort()}`,
      );
      const args = ['-config', tempFile(text), '--listen', '127.0.0.1:0'];
      const server = await listening(run(args, {}, COMMAND, tempFolder()));
      const write = (client) => client.post('/api/write?cluster=c', 'cpu_load,hostname=h value=1');
      expect([(await write(server)).status, (await write(server.as(token))).status]).toEqual([
        401, 200,
      ]);
      const { code, stderr } = await stop(server);
      expect([code, stderr]).toEqual([0, expect.stringContaining('as good as none')]);
      expect(stderr.includes('file-format')).toBe(name.includes('1.5'));
    }
  },
);

it("the original's flags work with one dash", async () => {
  const args = [
    `-config=${tempFile('{"http-api-address": "127.0.0.1:0"}')}`,
    '-gops',
    '-loglevel',
    'err',
  ];
  const server = await listening(run(args));
  expect((await stop(server)).stderr).toBe('ringtree: -gops has no effect\n');
});

it('check-config prints the settings, the keys without effect and the costs, but no secret', async () => {
  const file = tempFile(
    JSON.stringify({
      metrics: { flops: { frequency: 60, scope: 'core' } },
      schemes: [{ name: 'doors', pattern: 'd', retentions: '1s:1h', storage: 'Double' }],
      nats: 'nats://me:secret@localhost:4222',
      notify: [{ type: 'webhook', url: 'http://localhost/secret' }],
      limits: { memory: '1GB' },
    }),
  );
  const { code, stdout } = await run(['check-config', file, '--series', '92,000']).ended;
  expect([code, stdout.includes('secret')]).toEqual([0, false]);
  expect(stdout).toMatch(/nats +updates at localhost:4222\n[^]*no effect\n +metrics\.\*\.scope\n/);
  expect(stdout).toMatch(
    /flops +1m:2d +Float +11520 +11920 +1096640000 \(1.10 GB, over limits.memory\)/,
  );
  expect(stdout).toMatch(/doors +1s:1h +Double +28800 /);
  const wrong = await run(['check-config', tempFile('{"metric": {}}')]).ended;
  expect([wrong.code, wrong.stderr]).toEqual([
    1,
    expect.stringContaining('the nearest is "metrics"'),
  ]);
});

itWithShared(
  'the recorded checkpoints give the values that they hold of what was written',
  async () => {
    const directory = fileURLToPath(sharedUrl('clustercockpit/checkpoint-sample/checkpoints'));
    const metrics = { flops_any: { frequency: 1, aggregation: 'sum' }, load_one: { frequency: 1 } };
    const server = await serve({ metrics, checkpoints: { directory } });
    const LINE = /^(\w+),.*hostname=(\w+),type=(\w+)(?:,type-id=(\d))? value=(\S+) (\d+)$/gm;
    const written = [
      ...String(readShared('clustercockpit/checkpoint-sample/written.lp')).matchAll(LINE),
    ];
    const held = written.filter((match) => Number(match[6]) < 1797824769);
    expect(held).toHaveLength(54);
    for (const [line, metric, host, type, id = '0', value, time] of held) {
      const query = { metric, host, type, 'type-ids': [id] };
      expect(await dataOf(server, 'testcluster', +time, +time + 1, query), line).toEqual([+value]);
    }
  },
);

describe('checkpoints', () => {
  const METRICS = { load: { frequency: 60 }, flops: { frequency: 60, aggregation: 'sum' } };
  const START = Math.floor(Date.now() / 60_000) * 60 - 7200;
  const checkpoint = (start, data) => {
    const stretch = { frequency: 60, start, data };
    const children = { hwthread3: { metrics: { flops: stretch }, children: {} } };
    return JSON.stringify({
      from: start,
      to: start + 120,
      metrics: { load: stretch, other: stretch },
      children,
    });
  };
  const FILES = {
    [`${START}.json`]: checkpoint(START, [1, null]),
    [`${START + 120}.json`]: checkpoint(START + 120, [3, 4]).slice(0, -9),
    [`${START + 240}.json`]: '{"metrics": {"load": {"frequency": 60, "start": 0, "data": ["x"]}}}',
    [`${START + 6000}.json`]: checkpoint(START + 6000, [5, 6]),
    [`${START}.bin`]: 'binary',
  };
  function lay(files) {
    const directory = tempFolder();
    fs.mkdirSync(path.join(directory, 'c/h'), { recursive: true });
    for (const [name, text] of Object.entries(files))
      fs.writeFileSync(path.join(directory, 'c/h', name), text);
    return directory;
  }
  const valuesOf = async (server) =>
    (await dataOf(server, 'c', START, START + 7200, { metric: 'flops', host: 'h' }))?.filter(
      Boolean,
    );

  it('are loaded at the first start alone and left untouched, and what is not read is named', async () => {
    const directory = lay(FILES);
    const args = [{ metrics: METRICS, checkpoints: { directory } }, '--data-dir', tempFolder()];
    const first = await serve(...args);
    expect(await valuesOf(first)).toEqual([1, 5, 6]);
    expect(await first.search('')).toEqual(['c.h.hwthread3.flops', 'c.h.load']);
    const [{ tags }] = await first.query(START, START, 1, 'c.h.*.flops');
    expect(tags).toEqual({
      cluster: 'c',
      host: 'h',
      type: 'hwthread',
      'type-id': '3',
      metric: 'flops',
    });
    await first.post(`/api/free?to=${START + 60}`, '[["c"]]');
    const { stderr } = await stop(first);
    expect(stderr).toMatch(
      new RegExp(`${START}.bin.*not one of cc-metric-store's binary checkpoints`),
    );
    expect(stderr).toMatch(new RegExp(`${START + 120}.json.*skipped: it is not JSON`));
    expect(stderr).toMatch(new RegExp(`${START + 240}.json.*skipped: metrics.load.data: expected`));

    expect(await valuesOf(await serve(...args))).toEqual([5, 6]);
    const after = fs
      .readdirSync(`${directory}/c/h`)
      .map((name) => [name, fs.readFileSync(`${directory}/c/h/${name}`, 'utf8')]);
    expect(Object.fromEntries(after)).toEqual(FILES);
  });

  it('are loaded as far back as restore says', async () => {
    const server = await serve({
      metrics: METRICS,
      checkpoints: { directory: lay(FILES), restore: '1h' },
    });
    expect(await valuesOf(server)).toEqual([5, 6]);
  });

  it('and archives of them are imported, as a folder or as files', async () => {
    const zip = zipSync({ [`${START + 600}.json`]: Buffer.from(checkpoint(START + 600, [2])) });
    const directory = lay({ ...FILES, '1.zip': zip, '2.zip': zip.subarray(0, 50) });
    for (const [given, code, expected] of [
      [directory, 1, [1, 2, 5, 6]],
      [`${directory}/c/h/1.zip`, 0, [2]],
    ]) {
      const flags = ['--data-dir', tempFolder()];
      const config = tempFile(JSON.stringify({ metrics: METRICS }));
      const ended = await run(['import', given, '--config', config, ...flags]).ended;
      expect([ended.code, ended.stderr.includes('2.zip: skipped')]).toEqual([code, code === 1]);
      expect(await valuesOf(await serve({ metrics: METRICS }, ...flags))).toEqual(expected);
    }
  });
});
