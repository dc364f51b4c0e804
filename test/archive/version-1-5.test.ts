// cc-metric-store 1.5's snapshots and WAL.
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { crc32 } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { BinaryCheckpoint } from '../../src/archive/binary-checkpoint.js';
import { loadCheckpointsOnce } from '../../src/archive/first-start.js';
import { Place } from '../../src/archive/host-levels.js';
import { Phases } from '../../src/archive/phases.js';
import { SeriesLoader } from '../../src/archive/series-loader.js';
import { loadWal } from '../../src/archive/wal-file.js';
import { finish } from '../../src/base/work.js';
import { createLog } from '../support/log.js';
import { tempFolder } from '../support/process.js';
import { seededRandom } from '../support/random.js';
import { itWithShared, readShared, sharedUrl } from '../support/shared.js';
import { createStore, range, T0 } from '../support/store.js';
import { dump } from '../support/stored.js';

const typed = (Type) => (number) => Buffer.from(Type.of(number).buffer);
const [u8, u16, u32, f32] = [Uint8Array, Uint16Array, Uint32Array, Float32Array].map(typed);
const i64 = (number) => typed(BigInt64Array)(BigInt(number));
const join = (...parts) => Buffer.concat(parts.flat(Infinity));
const name = (text, length = u16) => join(length(Buffer.byteLength(text)), Buffer.from(text));

/** Each metric is `[start, values]`. */
const level = (metrics, children = {}) =>
  join(
    u32(Object.keys(metrics).length),
    Object.entries(metrics).map(([metric, [start, values]]) => [
      name(metric),
      i64(60),
      i64(start),
      u32(values.length),
      values.map(f32),
    ]),
    u32(Object.keys(children).length),
    Object.entries(children).map(([child, bytes]) => [name(child), bytes]),
  );
const snapshot = (from, to, host) => join(u32(0xcc5b0001), i64(from), i64(to), host);

function record([timeSec, metric, levels, value]) {
  const payload = join(
    i64(timeSec),
    name(metric),
    u8(levels.length),
    levels.map((one) => name(one, u8)),
    f32(value),
  );
  return join(u32(0xcc1da7a1), u32(payload.length), payload, u32(crc32(payload)));
}
const wal = (...records) => join(u32(0xcc1da701), records.map(record));

const DECLARED = {
  metrics: { load: { frequency: 60 }, flops: { frequency: 60, aggregation: 'sum' } },
};

async function firstStart(directory, file = DECLARED, restoreSec = Infinity) {
  const parts = createStore(file, { nowMs: 1_780_002_000_000 });
  const { log, logged } = createLog('warn');
  await loadCheckpointsOnce({ directory, restoreSec }, parts.appender, log);
  return { ...parts, logged };
}

function lay(files) {
  const directory = tempFolder();
  fs.mkdirSync(path.join(directory, 'c/h'), { recursive: true });
  for (const [file, bytes] of Object.entries(files))
    fs.writeFileSync(path.join(directory, 'c/h', file), bytes);
  return directory;
}

itWithShared("the original's files give exactly what it was sent", async () => {
  const { metrics } = JSON.parse(readShared('clustercockpit/sample-1.5/config.json'));
  const directory = fileURLToPath(sharedUrl('clustercockpit/sample-1.5/checkpoints'));
  const contentOf = ({ store }) =>
    Object.entries(dump(store))
      .map(([at, { tags, rings }]) => [at, tags, rings])
      .sort();
  const loaded = await firstStart(directory, { metrics });
  const sent = createStore({ metrics }, loaded.clock);
  expect(sent.send(readShared('clustercockpit/sample-1.5/expected.lp')).stored).toBe(83);
  expect(contentOf(loaded)).toEqual(contentOf(sent));
  expect(loaded.logged).toEqual([]);
});

describe('a first start', () => {
  // The samples come at 10 s past each minute. The second snapshot starts at 30 s, and repeats one.
  const FILES = {
    [`${T0}.bin`]: snapshot(T0, T0 + 150, level({ load: [T0 + 10, [1, NaN, 3]], other: [T0, []] })),
    [`${T0 + 150}.bin`]: snapshot(T0 + 150, T0 + 270, level({ load: [T0 + 150, [3, 4]] })),
    [`${T0 + 270}.json`]: JSON.stringify({
      metrics: { load: { frequency: 60, start: T0 + 250, data: [5] } },
    }),
    [`${T0 + 300}.bin.tmp`]: 'unfinished',
    'current.wal': wal(
      [T0 + 370, 'load', [], 7],
      [T0 + 310, 'load', [], 0],
      [T0 + 310, 'load', [], 6],
    ),
  };

  it.each([
    ['declared metrics', DECLARED],
    ['raw series', {}],
  ])(
    'loads snapshots of both kinds and then the WAL into %s, and no sample twice',
    async (_, file) => {
      const { read, logged } = await firstStart(lay(FILES), file);
      expect(read('c.h.load', T0, T0 + 419, 60, 'sum')).toEqual([1, null, 3, 4, 5, 6, 7]);
      expect(logged).toEqual([]);
    },
  );

  it('goes back as far as restore says', async () => {
    const { read } = await firstStart(lay(FILES), DECLARED, 1_780_002_000 - (T0 + 180));
    expect(read('c.h.load', T0, T0 + 419, 60)).toEqual([null, null, null, 4, 5, 6, 7]);
  });

  it('puts imported samples into the series of live ones', async () => {
    const one = level({ flops: [T0, [1]] });
    const children = {
      0: level({ load: [T0, [1]] }),
      'accelerator00:3B.0': level({}, { nvlink1: one }),
    };
    const files = {
      [`${T0}.bin`]: snapshot(T0, T0 + 60, level({}, children)),
      'current.wal': wal([T0, 'flops', ['hwthread3'], 1], [T0 + 60, 'load', ['0'], 2]),
    };
    const { send, paths, open, read } = await firstStart(lay(files));
    const imported = paths().map((at) => [at, open(at).tags]);
    const lines = [
      'load,hostname=h,type=node,type-id=0',
      'flops,hostname=h,type=hwthread,type-id=3',
      'flops,hostname=h,type=accelerator,type-id=00:3B.0,stype=nvlink,stype-id=1',
    ].map((key) => `${key} value=3 ${T0 + 120}`);
    const live = createStore(DECLARED);
    for (const to of [send, live.send]) to(lines.join('\n'), { cluster: 'c' });
    expect(imported).toEqual(live.paths().map((at) => [at, live.open(at).tags]));
    expect(read('c.h.load', T0, T0 + 120, 60)).toEqual([1, 2, 3]);
  });

  it('names each damaged file, and loads the rest', async () => {
    const files = {
      ...FILES,
      [`${T0}.bin`]: FILES[`${T0}.bin`].subarray(0, 57),
      [`${T0 + 150}.bin`]: '',
    };
    const { read, logged } = await firstStart(lay(files));
    expect(read('c.h.load', T0, T0 + 419, 60)).toEqual([1, null, null, null, 5, 6, 7]);
    expect(logged.map(({ reason }) => reason)).toEqual([
      expect.stringMatching(/damaged.*ends too early/),
      expect.stringMatching(/not one of cc-metric-store's binary checkpoints/),
    ]);
  });
});

describe('damage', () => {
  const HOST = Place.ofHost('c', 'h');

  /** The samples that a reader hands over, each as a text, and its complaints. */
  function readWith(read) {
    const found = [];
    const appendSeries = (address, samples) => {
      for (const { timeSec, value } of samples) found.push(`${address.path} ${timeSec} ${value}`);
    };
    const loader = new SeriesLoader({ appendSeries }, -Infinity, Date.now);
    try {
      finish(read(loader));
    } catch (error) {
      if (error.code !== 'ERR_FILE') throw error;
      loader.complain('skipped', error.message);
    }
    return { found: found.sort(), isReported: loader.problems.size > 0 };
  }
  const readWal = (bytes) => readWith((loader) => loadWal(bytes, HOST, loader));
  const readSnapshot = (bytes) =>
    readWith((loader) => new BinaryCheckpoint(bytes, loader, new Phases()).load(HOST));

  const RECORDS = range(5, (n) => [T0 + 60 * n, 'load', n % 2 ? ['cpu0'] : [], n]);
  const WAL = wal(...RECORDS);
  const ENDS = RECORDS.map((_, n) => wal(...RECORDS.slice(0, n + 1)).length);
  const samplesOf = (records) => readWal(wal(...records)).found;

  const metricsOf = (base) => ({ load: [T0, [base, base + 1]], flops: [T0, [base + 2]] });
  const SNAPSHOT = snapshot(
    T0,
    T0 + 120,
    level(metricsOf(10), { cpu0: level(metricsOf(20), { a: level(metricsOf(30)) }) }),
  );

  it('the documented record is read', () => {
    const bytes = Buffer.from(
      '01A71DCCA1A71DCC1700000098A8186A0000000008006370755F6C6F61640000004441D184AF17',
      'hex',
    );
    expect(readWal(bytes)).toEqual({ found: ['c,h,cpu_load 1780000920 12.25'], isReported: false });
  });

  it('to any byte of a WAL costs that record alone, and is reported', () => {
    for (let at = 0; at < WAL.length; at++) {
      const bytes = Buffer.from(WAL);
      bytes[at] ^= 1 << (at % 8);
      const hit = at < 4 ? -1 : ENDS.findIndex((end) => at < end);
      const found = samplesOf(RECORDS.filter((_, n) => n !== hit));
      expect(readWal(bytes), `byte ${at}`).toEqual({ found, isReported: true });
    }
  });

  it('a WAL that is cut off anywhere keeps its whole records, which is normal after a crash', () => {
    for (let length = 0; length <= WAL.length; length++) {
      const found = samplesOf(RECORDS.filter((_, n) => ENDS[n] <= length));
      expect(readWal(WAL.subarray(0, length))).toEqual({ found, isReported: false });
    }
  });

  it('a snapshot that is cut off anywhere keeps each value before the cut, and is reported', () => {
    const all = readSnapshot(SNAPSHOT).found;
    expect(all).toHaveLength(9);
    for (let length = 0; length < SNAPSHOT.length; length++) {
      const bytes = SNAPSHOT.subarray(0, length);
      const found = all.filter((text) => bytes.includes(f32(Number(text.split(' ')[2]))));
      expect(readSnapshot(bytes)).toEqual({ found, isReported: true });
    }
  });

  it("to a metric's times costs that metric alone", () => {
    const bytes = Buffer.from(SNAPSHOT);
    bytes[SNAPSHOT.indexOf(i64(60)) + 3] = 1;
    const found = readSnapshot(SNAPSHOT).found.filter((text) => !text.startsWith('c,h,load'));
    expect(readSnapshot(bytes)).toEqual({ found, isReported: true });
  });

  it('levels without end are refused', () => {
    const nested = join(range(20_000, () => [u32(0), u32(1), name('a')]));
    expect(readSnapshot(snapshot(T0, T0, nested))).toEqual({ found: [], isReported: true });
  });

  it('of any kind throws nothing, and invents no sample of a WAL', () => {
    const random = seededRandom();
    const below = (count) => Math.floor(random() * count);
    const mutate = (bytes) => {
      const [at, other] = [below(bytes.length), below(bytes.length)];
      const noise = [
        u32(0xffffffff),
        u32(0),
        u8(below(256)),
        bytes.subarray(other, other + below(40)),
      ][below(4)];
      return join(
        bytes.subarray(0, at),
        noise,
        bytes.subarray(at + (random() < 0.7 ? noise.length : below(9))),
      );
    };
    const sent = samplesOf(RECORDS);
    for (let run = 0; run < 3 * Number(process.env.RUNS ?? 300); run++) {
      const damage = (bytes) => range(1 + below(3)).reduce(mutate, bytes);
      expect(sent).toEqual(expect.arrayContaining(readWal(damage(WAL)).found));
      const bytes = damage(SNAPSHOT);
      expect(readSnapshot(bytes).found.length).toBeLessThanOrEqual(bytes.length / 4);
    }
  });
});
