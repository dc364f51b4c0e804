import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { finish } from '../../src/base/work.js';
import { MODIFIERS } from '../../src/store/modifiers.js';
import { STORAGE_TYPES } from '../../src/store/storage-types.js';
import { FakeDisk } from '../support/fake-disk.js';
import { runsTimes } from '../support/random.js';
import { range, T0 } from '../support/store.js';
import { dump, openStored } from '../support/stored.js';

/** Moves a snapshot on by some of its pauses. Returns whether it is over. */
async function advance(task, pauses) {
  for (let count = 0; count < pauses; count++) {
    const { done, value } = task.next();
    if (done) return true;
    await value;
  }
  return false;
}

describe('a restart gives the same store', () => {
  const name = fc.constantFrom('s.a', 's.b.c', 's.b.d', 'c.h.f', 'c.i.f', 'other');
  const action = fc.oneof(
    {
      weight: 20,
      arbitrary: fc.record({
        write: name,
        stepSec: fc.oneof(fc.integer({ min: -12, max: 25 }), fc.integer({ min: -700, max: 700 })),
        value: fc.constantFrom(0, 1, 0.1, 100, 2 ** 40),
        modifier: fc.constantFrom(...MODIFIERS),
        unit: fc.constantFrom(undefined, undefined, 'W', '°C'),
      }),
    },
    { weight: 8, arbitrary: fc.record({ snapshotPauses: fc.integer({ min: 1, max: 5 }) }) },
    { weight: 1, arbitrary: fc.record({ drop: name }) },
    { weight: 1, arbitrary: fc.record({ trim: name, agoSec: fc.nat(100) }) },
    { weight: 1, arbitrary: fc.record({ note: fc.constantFrom('a', 'b'), text: fc.string() }) },
    { weight: 2, arbitrary: fc.record({ restart: fc.constantFrom('kill', 'stop', 'damage') }) },
  );
  const scheme = fc.record({
    storage: fc.constantFrom(...STORAGE_TYPES),
    keep: fc.constantFrom('value', 'summary'),
    retentions: fc.constantFrom('1s:40s', '2s:20s, 10s:100s, 1m:10m', '3s:30s, 7s:5m'),
  });

  it('after any changes, with snapshots under way and the newest damaged', async () => {
    const actions = fc.array(action, { minLength: 20, maxLength: 120, size: 'max' });
    const property = fc.asyncProperty(scheme, actions, async (scheme, actions) => {
      const file = {
        schemes: [{ pattern: 's', ...scheme }],
        metrics: { f: { frequency: 10, aggregation: 'sum' } },
        'retention-in-memory': '5m',
        history: '1m:1h',
      };
      let disk = new FakeDisk();
      let open = await openStored(disk, file);
      let timeSec = T0;
      let snapshot;
      for (const act of [...actions, { restart: 'kill' }]) {
        const { store, data, clock } = open;
        const path = (act.write ?? act.drop ?? act.trim)?.split('.');
        if (act.write) {
          const tags = [{ cluster: path[0] }, { host: path[1] }];
          const sample = { ...act, timeSec: (timeSec += act.stepSec) + 0.25 };
          store.writeAt({ path, tags, unit: act.unit }, sample, clock.nowMs);
        }
        if (act.drop && store.find(path)) store.drop(store.find(path));
        if (act.trim && store.find(path)) store.trim(store.find(path), timeSec - act.agoSec);
        if (act.note) data.setNote(act.note, act.text);
        await data.commit();
        if (act.snapshotPauses) {
          if (await advance((snapshot ??= data.checkpoints.take()), act.snapshotPauses))
            snapshot = undefined;
        }
        if (!act.restart) continue;

        if (act.restart === 'stop' && !snapshot) await data.close();
        disk = disk.afterKill();
        const newest = disk.names.findLast((name) => /^snapshot-\d+$/.test(name));
        if (act.restart === 'damage' && newest) disk.file(newest).bytes[30] ^= 1;
        snapshot = undefined;
        open = await openStored(disk, file);
        expect(dump(open.store)).toEqual(dump(store));
        expect(open.data.notes).toEqual(data.notes);
        expect(open.store.memory.usedBytes).toBe(store.memory.usedBytes);
        expect(open.data.losses).toMatchObject({ frames: 0, samples: 0 });
      }
    });
    await fc.assert(property, runsTimes(1 / 2));
  });

  it.each(['value', 'summary'])(
    'of a series so large that it changes while it is copied: %s',
    async (keep) => {
      const file = {
        schemes: [{ pattern: '*', retentions: '1s:2d, 2s:5d', keep, modifier: 'sum' }],
      };
      for (const jumps of [[1], [-100_000, 7], [-500_000], [100_000, -3], [1_000_000]]) {
        const disk = new FakeDisk();
        const { put, data, store } = await openStored(disk, file);
        for (const n of range(300)) put('big', n, T0 + n * 1009);
        let timeSec = T0 + 299 * 1009;
        const snapshot = data.checkpoints.take();
        for (let turn = 0; !(await advance(snapshot, 1)); turn++) {
          put('big', 1, (timeSec += jumps[turn % jumps.length]));
        }
        await data.commit();
        const again = await openStored(disk.afterKill(), file);
        expect(again.data.recovery.base).toBeDefined();
        expect(dump(again.store)).toEqual(dump(store));
      }
    },
  );
});

it('a level keeps the tags that it got with its second series', async () => {
  const disk = new FakeDisk();
  const { put, write } = await openStored(disk);
  put('c.h.plain', 1, T0);
  await write(`tagged,cluster=c,hostname=h value=1 ${T0}`);
  const { store } = await openStored(disk.afterKill());
  expect(store.root.descend(['c', 'h']).tags).toEqual({ cluster: 'c', host: 'h' });
});

it('cells that were never written cost no disk', async () => {
  const disk = new FakeDisk();
  const { put, data } = await openStored(disk, {
    schemes: [{ pattern: '*', retentions: '1s:1d, 1m:1y' }],
  });
  for (const agoSec of [300 * 86_400, 80_000, 0]) put('m', 1, T0 - agoSec);
  await data.close();
  expect(data.checkpoints.last.bytes).toBeLessThan(600);
});

it('the folder keeps two snapshots, and the WAL since the older', async () => {
  const disk = new FakeDisk();
  const { write, snapshot, data } = await openStored(disk);
  for (const n of range(5)) {
    await write(`m value=${n} ${T0 + n}`);
    await snapshot();
  }
  await data.close();
  const names = disk.names.map((name) => name.replace(/-0+/, '-'));
  expect(names).toEqual(['format', 'log-6', 'log-7', 'snapshot-6', 'snapshot-7']);
  expect(disk.handles.size).toBe(0);
});

describe('a snapshot starts', () => {
  it('at its interval, if anything has changed', async () => {
    const { write, data, clock } = await openStored(new FakeDisk(), {
      checkpoints: { interval: '10m' },
    });
    const counts = [];
    for (const [waitSec, writes] of [
      [599, true],
      [1, false],
      [600, false],
      [600, true],
    ]) {
      if (writes) await write('m value=1');
      clock.nowMs += waitSec * 1000;
      await data.tick();
      await data.checkpoints.idle;
      counts.push(data.checkpoints.count);
    }
    expect(counts).toEqual([0, 1, 1, 2]);
  });

  it('when the WAL has grown large', async () => {
    const { data } = await openStored(new FakeDisk());
    for (const n of range(8)) {
      expect(data.checkpoints.count).toBe(0);
      data.setNote('key', String(n).repeat(8 * 2 ** 20));
      await data.tick();
      await data.checkpoints.idle;
    }
    expect([data.checkpoints.count, data.checkpoints.logBytes]).toEqual([1, 0]);
  });
});

it('a series does not expire for the time in which Ringtree was down', async () => {
  const file = { schemes: [{ pattern: '*', retentions: '1s:1m' }] };
  const disk = new FakeDisk();
  const { write, data, clock } = await openStored(disk, file);
  await write('m value=1');
  clock.nowMs += 50_000;
  await data.close();
  clock.nowMs += 86_400_000;
  await (await openStored(disk, file, clock)).write('other value=1');
  const { store } = await openStored(disk.afterKill(), file, clock);
  const counts = [9000, 1000].map((waitMs) => {
    clock.nowMs += waitMs;
    finish(store.expire());
    return store.seriesCount;
  });
  expect(counts).toEqual([2, 1]);
});

describe('a changed configuration', () => {
  const scheme = (retentions, more = {}) => ({
    schemes: [{ name: 's', pattern: 'm', retentions, ...more }],
  });

  /** A sample every 10 s for ten minutes: 0, 1, 2 and so on, but for a spike of 1000 at the third. */
  async function reopen(before, after, closes = true) {
    const disk = new FakeDisk();
    const first = await openStored(disk, before);
    for (const n of range(60)) first.put('m', n === 2 ? 1000 : n, T0 + 10 * n);
    await (closes ? first.data.close() : first.data.commit());
    const opened = await openStored(disk, after);
    const read = (stepSec, func, fromSec = 0) =>
      opened.read('m', T0 + fromSec, T0 + 599, stepSec, func);
    return { ...opened, disk, read };
  }

  it.each([true, false])(
    'carries data into coarser summaries (from a snapshot: %s)',
    async (closes) => {
      const { read } = await reopen(scheme('10s:1h'), scheme('10s:1m, 1m:1h'), closes);
      expect([read(600, 'max'), read(600, 'sum')]).toEqual([[1000], [2768]]);
      expect(read(10, 'avg', 540)).toEqual([54, 55, 56, 57, 58, 59]);
    },
  );

  it('carries summaries into other summaries', async () => {
    const { read } = await reopen(scheme('10s:1m, 1m:1h'), scheme('10s:30s, 5m:1d'));
    expect([read(300, 'max'), read(300, 'sum')]).toEqual([
      [1000, 59],
      [1433, 1335],
    ]);
  });

  it('carries a summary into a longer finest layer with all of its figures', async () => {
    const { read } = await reopen(scheme('10s:1m, 1m:1h'), scheme('10s:1h'));
    expect(read(60, 'avg', 420)).toEqual([44.5, 50.5, 56.5]);
    expect(['min', 'max', 'sum'].map((func) => read(60, func)[0])).toEqual([0, 1000, 1013]);
  });

  it.each([
    ['sum', [1433, 1335]],
    ['max', [1000, 59]],
    ['last', [29, 59]],
  ])('folds cells into wider ones by the modifier %s', async (modifier, expected) => {
    const { read } = await reopen(
      scheme('10s:1h'),
      scheme('1m:2m, 5m:1h', { modifier, keep: 'value' }),
    );
    expect(read(300, modifier)).toEqual(expected);
  });

  it('folds from a layer whose step divides the new one', async () => {
    const more = { modifier: 'sum', keep: 'value' };
    const { store } = await reopen(scheme('10s:1h, 1m:2h', more), scheme('10s:1h, 150s:1d', more));
    expect(Object.values(dump(store).m.rings[1])).toEqual([1103, 330, 555, 780]);
  });

  it.each([
    [scheme('10s:2m'), 48],
    [scheme('10s:1h', { storage: 'Uint8' }), 1],
    [scheme('10s:1h', { storage: 'Double' }), 0],
    [{ metrics: { m: { frequency: 10 } } }, 0],
  ])('%j leaves %d cells behind, and says so', async (after, lostCells) => {
    const { read, logged, data } = await reopen(scheme('10s:1h'), after);
    expect(read(10, 'avg').filter((value) => value === null)).toHaveLength(lostCells);
    expect(logged).toMatchObject([{ series: 1, lostCells }]);
    expect(data.losses.cells).toBe(lostCells);
  });

  it('is itself in the WAL, with the writes that follow it', async () => {
    const after = scheme('1m:1h', { storage: 'Double', modifier: 'sum', aggregation: 'avg' });
    const { disk, store, write } = await reopen(scheme('10s:1h'), after);
    await write(`m value=0.1 ${T0 + 599}`);
    const again = await openStored(disk.afterKill(), after);
    expect([dump(again.store), again.logged]).toEqual([dump(store), []]);
  });

  it('takes on a new aggregation and unit without moving anything', async () => {
    const metrics = (more) => ({ metrics: { m: { frequency: 10, ...more } } });
    const { store, logged } = await reopen(metrics({ aggregation: 'sum' }), metrics({ unit: 'W' }));
    expect([store.find(['m']), logged]).toMatchObject([{ aggregation: null, unit: 'W' }, []]);
  });

  it('keeps a series that is not declared any more until it expires', async () => {
    const { read, store, clock } = await reopen(scheme('10s:1h'), { metrics: { other: {} } });
    expect([read(600, 'sum'), store.find(['m']).layout.bytes]).toEqual([[2768], 1440]);
    clock.nowMs += 3_600_000;
    finish(store.expire());
    expect(store.seriesCount).toBe(0);
  });

  it('with too little memory stops the start and changes nothing, unless the series shrink', async () => {
    const { disk, data } = await reopen(scheme('1s:1d'), scheme('1s:1d'));
    await data.close();
    const files = disk.afterKill().files;
    const limits = { memory: 100_000 };
    await expect(openStored(disk, { ...scheme('1s:2d'), limits })).rejects.toThrow(
      /need 69\d+ bytes of memory; nothing was changed.*limits.memory is 100000/,
    );
    expect(disk.afterKill().files).toEqual(files);
    expect((await openStored(disk, { ...scheme('1s:1h'), limits })).store.seriesCount).toBe(1);
  });
});

it.each(['log', 'snapshot'])('units past limits.unit in the %s are left out', async (source) => {
  const disk = new FakeDisk();
  const first = await openStored(disk, { limits: { unit: 40_000 } });
  const fields = range(20, (n) => `f${n}=${n}`).join();
  await first.write(`late,unit=W value=1 ${T0}\nshort,unit=W value=1 ${T0}`);
  for (const line of [`m,unit=# ${fields} ${T0}`, `late,unit=# value=2 ${T0}`]) {
    await first.write(line.replace('#', 'u'.repeat(32_000)));
  }
  if (source === 'snapshot') await first.data.close();

  const { store, logged, data } = await openStored(disk.afterKill());
  const units = [...store.root.allSeries()].flatMap(({ unit }) => unit ?? []);
  expect([store.seriesCount, units]).toEqual([22, ['W']]);
  expect(logged).toMatchObject([
    { series: 21, msg: expect.stringContaining('limits.unit is 256') },
  ]);
  expect(data.checkpoints.last.bytes).toBeLessThan(10_000);
});
