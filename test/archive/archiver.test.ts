import fs from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { unzipSync } from 'fflate';
import { expect, it } from 'vitest';
import { Archiver } from '../../src/archive/archiver.js';
import { listFiles, Loader } from '../../src/archive/loader.js';
import { finish } from '../../src/base/work.js';
import { blockingDisk } from '../../src/persistence/files/disk.js';
import { Pacer } from '../../src/system/pace.js';
import { diskError, FakeDisk } from '../support/fake-disk.js';
import { createLog } from '../support/log.js';
import { serve, tempFolder } from '../support/process.js';
import { runsTimes } from '../support/random.js';
import { createStore, range, T0 } from '../support/store.js';
import { dump, openStored } from '../support/stored.js';
import { until } from '../support/time.js';

const QUICK_DISK = { ...blockingDisk, sync() {}, syncFolder() {} };

/** As in the example configuration, the interval is longer than the retention. */
async function start({
  disk = new FakeDisk(),
  directory = tempFolder(),
  files = QUICK_DISK,
  clock = { nowMs: T0 * 1000 },
  limits = {},
} = {}) {
  const file = {
    metrics: { m: { frequency: 60 } },
    'retention-in-memory': '48m',
    limits: { future: '1y', ...limits },
  };
  const open = await openStored(disk, file, clock);
  const { log, logged } = createLog();
  const archiver = new Archiver(
    { directory, intervalSec: 3000 },
    open.store,
    open.data,
    files,
    log,
  );
  return { ...open, disk, directory, archiver, logged };
}

/** What an archive gives in a store that can hold all of it. */
async function imported(
  directory,
  file = { schemes: [{ pattern: '*', retentions: '1m:30d', modifier: 'sum' }] },
) {
  const { store, appender } = createStore(file);
  const loader = new Loader(appender, -Infinity, new Pacer(), expect.fail);
  for (const name of listFiles(directory)) await loader.load(name);
  return dump(store);
}

it('every sample gets there, through laps, jumps, late writes, deletions, expiry and crashes', async () => {
  const action = fc.oneof(
    {
      weight: 12,
      arbitrary: fc.record({
        host: fc.nat(1),
        steps: fc.oneof(fc.constant(1), fc.integer({ min: -20, max: 70 })),
      }),
    },
    fc.constantFrom('run', 'crash', 'snapshot', 'free', 'expire'),
  );
  const property = fc.asyncProperty(
    fc.array(action, { minLength: 30, maxLength: 90 }),
    async (actions) => {
      let open = await start();
      const expected = {};
      let timeSec = T0;
      for (const [value, act] of [...actions, 'expire', 'crash', 'run'].entries()) {
        const { store, clock, directory } = open;
        if (act.steps !== undefined) {
          timeSec += 60 * act.steps;
          clock.nowMs = Math.max(clock.nowMs, timeSec * 1000);
          const name = `c.h${act.host}.cpu0.m`;
          if (open.put(name, value, timeSec).reason === undefined)
            (expected[name] ??= {})[timeSec] = value;
        }
        if (act === 'free')
          for (const series of store.root.allSeries()) store.trim(series, timeSec);
        if (act === 'expire') clock.nowMs += 48 * 60_000;
        if (act === 'expire') finish(store.expire());
        await open.archiver.commit();
        if (act === 'run') await open.archiver.run();
        if (act === 'snapshot') await open.snapshot();
        if (act === 'crash') open = await start({ disk: open.disk.afterKill(), directory, clock });
      }
      const found = Object.entries(await imported(open.directory)).map(([name, { rings }]) => [
        name,
        rings[0],
      ]);
      expect(Object.fromEntries(found)).toEqual(expected);
      expect(open.archiver.waitingBytes).toBe(0);
    },
  );
  await fc.assert(property, runsTimes(1 / 6));
});

it("a steady host gets one file for each half of its ring, in the original's layout", async () => {
  const { send, archiver, clock, directory } = await start();
  for (const step of range(50)) {
    clock.nowMs = (T0 + 60 * step) * 1000;
    if (step !== 1) send(`m,cluster=c,hostname=h,type=cpu,type-id=0 value=0.1 ${T0 + 60 * step}`);
    await archiver.run();
  }
  const files = listFiles(directory);
  expect(files.map((file) => path.relative(directory, file))).toEqual(
    [23, 47].map((step) => `c/h/${T0 + 60 * step}.zip`),
  );
  const [[name, bytes]] = Object.entries(unzipSync(fs.readFileSync(files[0])));
  const m = { frequency: 60, start: T0, data: range(24, (step) => (step === 1 ? null : 0.1)) };
  expect([name, JSON.parse(Buffer.from(bytes))]).toMatchObject([
    `${T0}.json`,
    { from: T0, to: T0 + 1440, metrics: {}, children: { cpu0: { metrics: { m }, children: {} } } },
  ]);
});

it('any name stays within the archive, and comes back with its tags, unit and type', async () => {
  const { store, send, archiver, directory } = await start();
  const hosts = ['..', '../../x', '/etc', `${T0}.zip`, 'ü'.repeat(120), '__proto__'];
  for (const host of hosts)
    store.writeAt({ path: ['..', host, 'm'] }, { timeSec: T0, value: 1 }, 0);
  for (const names of [['top'], ['..', 'n'], ['a', 'b', '__proto__', '__proto__']]) {
    store.writeAt({ path: names, unit: 'B' }, { timeSec: T0, value: 2 ** 40 + 1 }, 0);
  }
  send(`m,cluster=c,hostname=h,type=gpu,type-id=a:b value=1 ${T0}`);
  const brief = (all) =>
    Object.entries(all)
      .map(([name, { tags, unit, rings }]) => [name, tags, unit, rings[0]])
      .sort();
  const before = brief(dump(store));
  for (const series of store.root.allSeries()) store.drop(series);
  await archiver.run();
  expect(brief(await imported(directory, {}))).toEqual(before);
});

it('while it cannot be written, pieces wait within a bound, and the loss is told', async () => {
  let isBroken = true;
  const rename = (...names) => {
    if (isBroken) throw diskError('EIO');
    blockingDisk.rename(...names);
  };
  const open = await start({ files: { ...QUICK_DISK, rename }, limits: { 'archive-queue': 1000 } });
  const { put, archiver, logged, directory } = open;
  for (const jump of range(11)) {
    put('c.h.m', jump, T0 + 3000 * jump);
    await archiver.commit();
  }
  expect([listFiles(directory), logged.map(({ level }) => level)]).toEqual([[], [50, 50]]);
  isBroken = false;
  await archiver.run(false);
  const kept = Object.values((await imported(directory))['c.h.m'].rings[0]);
  expect([kept, archiver.counts.lostPieces]).toEqual([range(8), 2]);
});

it('the real process archives by itself', async () => {
  const directory = tempFolder();
  const server = await serve({
    metrics: { m: { frequency: 60 } },
    archive: { directory, interval: 1 },
  });
  await server.post('/write', `m,cluster=c,hostname=h value=7 ${T0}`);
  await until(() => listFiles(directory).some((file) => file.endsWith('.zip')));
  expect((await imported(directory))['c.h.m'].rings[0]).toEqual({ [T0]: 7 });
});
