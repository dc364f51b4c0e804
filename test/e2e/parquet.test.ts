import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect, it } from 'vitest';
import { Archiver } from '../../src/archive/archiver.js';
import { listFiles, Loader } from '../../src/archive/loader.js';
import { blockingDisk } from '../../src/persistence/files/disk.js';
import { Pacer } from '../../src/system/pace.js';
import { FakeDisk } from '../support/fake-disk.js';
import { createLog } from '../support/log.js';
import { PROJECT, run, serve, tempFile, tempFolder } from '../support/process.js';
import { itWithProgram, PATH } from '../support/programs.js';
import { createStore, range, T0 } from '../support/store.js';
import { dump, openStored } from '../support/stored.js';
import { until } from '../support/time.js';

const METRICS = { load: { frequency: 60 }, flops: { frequency: 60, aggregation: 'sum' } };
const COLUMNS = 'cluster, hostname, metric, scope, scope_id, timestamp, frequency, value';

/**
 * PyArrow wrote this with the original's columns, and in the way of its library: Zstandard, data pages
 * of version 2, DELTA_LENGTH_BYTE_ARRAY for texts, and PLAIN for numbers.
 * Each of the hosts n01 and n02 has a row group, with `load` and two threads' `flops` at 200 times from
 * T0 + 10 on. The nth value of the mth series is 1000 × m + n + 0.5.
 */
const SAMPLE_FILE = path.join(PROJECT, 'test/fixtures/archive-1.5.parquet');

function duckdb(sql) {
  const text = execFileSync('duckdb', ['-json', '-c', sql], { env: { PATH }, encoding: 'utf8' });
  return JSON.parse(text || '[]');
}

async function imported(files, file = { metrics: METRICS }) {
  const parts = createStore(file);
  const problems = [];
  const loader = new Loader(parts.appender, -Infinity, new Pacer(), (...told) =>
    problems.push(told.join(': ')),
  );
  for (const name of files) await loader.load(name);
  return { ...parts, problems };
}

itWithProgram(
  'duckdb',
  "DuckDB reads the server's archive, which has the original's columns",
  async () => {
    const directory = tempFolder();
    const server = await serve({
      metrics: METRICS,
      archive: { directory, interval: 1, format: 'parquet' },
    });
    const lines = [
      `load,hostname=a value=0.5 ${T0}`,
      `load,hostname=a value=1.5 ${T0 + 120}`,
      `flops,hostname=ü,type=cpu,type-id=3 value=2 ${T0}`,
      `flops,hostname=ü,type=accelerator,type-id=GPU-a value=3 ${T0}`,
    ];
    await server.post('/write?cluster=c', lines.join('\n'));
    await until(() => listFiles(directory).some((file) => file.endsWith('.parquet')));
    const from = `FROM '${directory}/c/*.parquet'`;
    expect(duckdb(`FROM (DESCRIBE ${from})`)).toEqual(
      duckdb(`FROM (DESCRIBE FROM '${SAMPLE_FILE}')`),
    );
    expect(duckdb(`${from} ORDER BY value`).map(Object.values)).toEqual([
      ['c', 'a', 'load', 'node', '', T0, 60, 0.5],
      ['c', 'a', 'load', 'node', '', T0 + 120, 60, 1.5],
      ['c', 'ü', 'flops', 'hwthread', '3', T0, 60, 2],
      ['c', 'ü', 'flops', 'acceleratorGPU-a', '', T0, 60, 3],
    ]);
  },
);

it('any series comes back from the archive, over several row groups and files', async () => {
  const file = { metrics: METRICS, 'undeclared-metrics': 'store', 'retention-in-memory': '14d' };
  const { store, send, put, data } = await openStored(new FakeDisk(), file);
  const directory = tempFolder();
  const settings = { directory, intervalSec: 60, format: 'parquet' };
  const archiver = new Archiver(settings, store, data, blockingDisk, createLog().log);
  for (const step of range(20_000))
    if (step % 7 !== 3) put('c.long.load', step / 10, T0 + 60 * step);
  for (const host of range(4100)) put(`many.h${host}.other`, host, T0);
  for (const names of [['top'], ['..', 'n'], ['1.parquet', 'h', '0', '__proto__']]) {
    store.writeAt({ path: names, unit: 'B' }, { timeSec: T0, value: 2 ** 40 + 1 }, 0);
  }
  for (const id of [0, 1])
    send(
      `flops,cluster=c,hostname=h,type=cpu,type-id=${id},stype=link,stype-id=0 value=${id} ${T0}`,
    );
  await archiver.run();
  // A late write is archived again, and the later file wins.
  put('c.long.load', -1, T0 + 60 * 19_990);
  await archiver.run();

  const brief = (of) =>
    Object.entries(dump(of))
      .map(([name, { tags, unit, rings }]) => [name, tags, unit, rings[0]])
      .sort();
  const back = await imported(listFiles(directory), file);
  expect(back.problems).toEqual([]);
  expect(brief(back.store)).toEqual(brief(store));
  expect(['c', 'many'].map((cluster) => listFiles(path.join(directory, cluster)).length)).toEqual([
    2, 2,
  ]);
});

it("import reads a file in the original's encodings", async () => {
  const flags = ['--data-dir', tempFolder()];
  const config = tempFile(JSON.stringify({ metrics: METRICS }));
  const ended = await run(['import', SAMPLE_FILE, '--config', config, ...flags]).ended;
  expect(ended).toMatchObject({ code: 0, stdout: expect.stringContaining('Stored 1200 samples') });
  const server = await serve({ metrics: METRICS }, ...flags);
  const [{ tags, datapoints }] = await server.query(
    T0,
    T0 + 199 * 60,
    200,
    'c.n02.hwthread1.flops',
  );
  expect(tags).toMatchObject({ cluster: 'c', host: 'n02', type: 'hwthread', 'type-id': '1' });
  expect(datapoints).toEqual(range(200, (n) => [5000.5 + n, (T0 + 60 * n) * 1000]));
});

it('a damaged row group costs only its own rows', async () => {
  const bytes = fs.readFileSync(SAMPLE_FILE);
  const damaged = tempFile(Buffer.from(bytes).fill(0xff, 10, 600), 'a.parquet');
  const { paths, problems } = await imported([
    damaged,
    tempFile(bytes.subarray(0, -9), 'b.parquet'),
  ]);
  expect(paths()).toEqual(['c.n02.hwthread0.flops', 'c.n02.hwthread1.flops', 'c.n02.load']);
  expect(problems).toEqual([
    expect.stringMatching(/a.parquet: rows 1 to 600: skipped/),
    expect.stringMatching(/b.parquet: skipped/),
  ]);
});

itWithProgram(
  'duckdb',
  'rows may come in any order, and what cannot be placed is named',
  async () => {
    const write = (select, options = 'COMPRESSION zstd') => {
      const file = path.join(tempFolder(), 'a.parquet');
      duckdb(`COPY (${select}) TO '${file}' (${options})`);
      return file;
    };
    const expected = dump((await imported([SAMPLE_FILE])).store);
    for (const codec of ['zstd', 'snappy', 'gzip']) {
      const shuffled = write(`FROM '${SAMPLE_FILE}' ORDER BY hash(value)`, `COMPRESSION ${codec}`);
      expect(dump((await imported([shuffled])).store)).toEqual(expected);
    }

    const rows = [
      `('c', 'h', 'flops', 'nvlink0', '', ${T0}, 60, 1)`,
      `('c', 'h', 'flops', 'nvlink0', '', ${T0}, 60, 2)`,
      `('c', NULL, 'load', 'node', '', ${T0}, 60, 3)`,
      `('c', 'h', 'load', '0', '', ${T0}, 60, 4)`,
    ];
    const { paths, problems } = await imported([
      write(`FROM (VALUES ${rows}) AS t(${COLUMNS})`),
      write('SELECT 1 AS cluster'),
    ]);
    expect(paths()).toEqual(['c.h.load', 'c.h.nvlink0.flops']);
    expect(problems).toEqual([
      expect.stringMatching(/several series overwrite each other: "c.h.nvlink0.flops"/),
      expect.stringMatching(/some rows were left out/),
      expect.stringMatching(/it has no column "hostname"/),
    ]);
  },
);
