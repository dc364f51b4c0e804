import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { finish } from '../../src/base/work.js';
import { piecesOf, valuesOf } from '../../src/archive/pieces.js';
import { MODIFIERS } from '../../src/store/modifiers.js';
import { summarizedUntilMs } from '../../src/store/reading.js';
import { FakeDisk } from '../support/fake-disk.js';
import { NaiveRaw } from '../support/naive-raw.js';
import { createStore, range, T0 } from '../support/store.js';
import { dump, openStored, ringsOf, samplesOf } from '../support/stored.js';
import { SettableClock } from '../support/time.js';

const scheme = (retentions, more = {}) => ({
  schemes: [{ name: 's', pattern: 'm', retentions, ...more }],
});

it('a raw series agrees with a plain list, through trims, snapshots and replays', async () => {
  const write = fc.record({
    stepMs: fc.oneof(
      fc.integer({ min: 1, max: 9000 }),
      fc.integer({ min: -8, max: 8 }).map((steps) => steps * 1000),
      fc.integer({ min: -700_000, max: 400_000 }),
    ),
    value: fc.integer({ min: -50, max: 50 }).map((value) => value * 1024),
    modifier: fc.option(fc.constantFrom(...MODIFIERS), { nil: undefined, freq: 2 }),
  });
  const action = fc.oneof(
    { weight: 20, arbitrary: write },
    fc.record({ trimMinutes: fc.nat(8) }),
    fc.constantFrom('snapshot', 'kill'),
  );
  const shape = fc.record({
    size: fc.integer({ min: 1, max: 9 }),
    layers: fc.subarray([
      [5, 6],
      [20, 7],
      [60, 10],
    ]),
    modifier: fc.constantFrom(...MODIFIERS),
  });
  const actions = fc.array(action, { minLength: 40, maxLength: 90 });
  const property = fc.asyncProperty(shape, actions, async ({ size, layers, modifier }, list) => {
    const texts = layers.map(([stepSec, count]) => `${stepSec}s:${stepSec * count}s`);
    const file = scheme([`raw:${size}`, ...texts].join(), { modifier });
    const model = new NaiveRaw(size, layers);
    let disk = new FakeDisk();
    let open = await openStored(disk, file);
    let timeMs = T0 * 1000;
    open.put('m', 0, T0);
    model.write(timeMs, 0, modifier);
    for (const next of list) {
      const { store, clock } = open;
      const series = store.find(['m']);
      if (next === 'snapshot') {
        await open.snapshot();
      } else if (next === 'kill') {
        await open.data.commit();
        open = await openStored((disk = disk.afterKill()), file);
        expect(dump(open.store)).toEqual(dump(store));
      } else if ('trimMinutes' in next) {
        const toSec = (Math.floor(model.newestSec / 60) - next.trimMinutes) * 60;
        store.trim(series, toSec);
        model.trim(toSec);
      } else {
        timeMs += next.stepMs;
        const { summarized } = store.counters;
        const [timesSec, values] = [Float64Array.of(timeMs / 1000), Float64Array.of(next.value)];
        // Without a modifier of its own, a sample is offered to the fast path first.
        const refusal = next.modifier
          ? store.write(series, timesSec[0], next.value, next.modifier, clock.nowMs)
          : store.writeAll({ series: [series], timesSec, values, length: 1 }, clock.nowMs)[0]?.[1];
        const outcome =
          refusal?.reason ?? (store.counters.summarized > summarized ? 'summarized' : 'stored');
        expect(outcome).toBe(model.write(timeMs, next.value, next.modifier ?? modifier));
      }
      const held = open.store.find(['m']);
      expect([
        ringsOf(open, 'm'),
        samplesOf(held),
        held.newestSec,
        summarizedUntilMs(held),
      ]).toEqual([model.rings, model.raw, model.newestSec, model.summarizedUntilMs]);
    }
  });
  await fc.assert(property, { seed: 15, numRuns: 40 });
});

it.each(['appends', 'late writes', 'a trim'])(
  'a long raw ring is snapshotted whole during %s',
  async (kind) => {
    const file = scheme('raw:140000, 1m:3d');
    const disk = new FakeDisk();
    const { store, data, put, clock } = await openStored(disk, file);
    const series = put('m', 0, T0);
    // Past the WAL, so that only the snapshot can bring these back.
    for (const at of range(150_000)) series.write(T0 + at, at, 'last', clock.nowMs);
    let count = 0;
    for (const wait of data.checkpoints.take()) {
      await wait;
      count++;
      put('m', count, T0 + 150_000 + count);
      if (kind !== 'appends')
        for (const at of [5, 20_000.5, 90_000]) put('m', -count, T0 + at + count);
      if (kind === 'a trim' && data.wal.copying && count < 8)
        store.trim(series, T0 + 30_000 + count);
    }
    await data.commit();
    const again = (await openStored(disk.afterKill(), file)).store;
    expect(JSON.stringify(dump(again)) === JSON.stringify(dump(store))).toBe(true);
  },
);

describe('one start with wrong layers loses nothing', () => {
  // prettier-ignore
  it.each([
    ['raw:100, 10m:1d', 'raw:2, 10m:1d', 'resolution'],
    ['raw:100, 10m:1d', 'raw:100', 'range'],
    ['raw:500', 'raw:5', 'range'],
    ['raw:100, 10m:1d', '1m:1h, 10m:1d', 'resolution'],
    ['raw:500', '10m:1d', 'resolution'],
    ['1m:1h, 10m:1d', 'raw:5, 10m:1d', 'resolution'],
    ['1m:1h, 10m:1d', 'raw:60', 'range'],
  ])('%s, then %s', async (right, wrong, loss) => {
    const control = createStore(scheme(right));
    const disk = new FakeDisk();
    let open = await openStored(disk, scheme(right));
    const write = async (minutes) => {
      for (const { put } of [open, control]) for (const n of minutes) put('m', n % 7, T0 + 60 * n);
      await open.data.commit();
    };
    await write(range(305));
    const wrongDisk = disk.afterKill();
    open = await openStored(wrongDisk, scheme(wrong));
    expect(open.logged).toMatchObject([{ setAside: 1, losses: expect.arrayContaining([loss]) }]);
    await write([305]);
    await open.snapshot();
    open = await openStored(wrongDisk.afterKill(), scheme(right));
    expect(open.logged).toMatchObject([{ restored: 1 }]);
    const [found, wanted] = [open, control].map((one) => ringsOf(one, 'm'));
    // A cell of ten minutes does not know when in it its sample came.
    if (wrong === '10m:1d') expect(samplesOf(open.store.find(['m'])).slice(-7).map(([, value]) => value).sort()).toEqual(range(7));
    else expect(found).toEqual(wanted);
  });

  it('also where samples were summarized meanwhile', async () => {
    let disk = new FakeDisk();
    for (const [size, from] of [
      [100, 0],
      [2, 20],
    ]) {
      const { put, data } = await openStored(
        (disk = disk.afterKill()),
        scheme(`raw:${size}, 10m:1d`),
      );
      for (const n of range(20, (n) => from + n)) put('m', n, T0 + 60 * n + 0.5);
      await data.commit();
    }
    const { store } = await openStored(disk.afterKill(), scheme('raw:100, 10m:1d'));
    const samples = samplesOf(store.find(['m']));
    expect(samples.slice(0, 20)).toEqual(range(20, (n) => [(T0 + 60 * n) * 1000 + 500, n]));
    expect([samples.length, samples.reduce((sum, [, value]) => sum + value, 0)]).toEqual([40, 780]);
  });
});

it('a larger raw ring takes all samples and summaries as they are', async () => {
  const disk = new FakeDisk();
  const before = await openStored(disk, scheme('raw:5, 1m:10m, 1h:1d'));
  for (const n of range(300)) before.put('m', n / 7, T0 + n * 7.001);
  await before.data.commit();
  const after = await openStored(disk.afterKill(), scheme('raw:50, 1m:10m, 1h:1d'));
  expect(after.logged).toMatchObject([{ series: 1, setAside: 0, lostCells: 0 }]);
  expect(dump(after.store).m).toMatchObject({
    rings: ringsOf(before, 'm'),
    state: dump(before.store).m.state,
  });
});

describe.each(['raw:120, 10m:2d', 'raw:400', 'raw:3, 10m:2d'])(
  'with %s, history outlives a clock',
  (layers) => {
    it.each([365 * 86_400, 86_400, -3600, -86_400])(
      'that is %d s off for a while',
      async (errorSec) => {
        const [clock, truth] = [new SettableClock(), new SettableClock()];
        const control = createStore(scheme(layers), truth);
        const open = await openStored(new FakeDisk(), scheme(layers), clock);
        for (const [offSec, minutes] of [
          [0, 300],
          [errorSec, 5],
          [0, 2],
        ]) {
          clock.nowMs = truth.nowMs + offSec * 1000;
          await open.data.tick();
          for (const n of range(minutes)) {
            for (const each of [clock, truth]) each.pass(60.001);
            expect(open.put('m', n % 11, open.store.clock() / 1000).reason).toBeUndefined();
            if (offSec === 0) control.put('m', n % 11, control.store.clock() / 1000);
          }
          finish(open.store.expire());
        }
        // Samples from a clock that was behind may stay where the history has none, before its start.
        const sinceStart = (layer) =>
          Object.fromEntries(Object.entries(layer).filter(([at]) => Number(at) >= T0));
        expect(ringsOf(open, 'm').map(sinceStart)).toEqual(ringsOf(control, 'm'));
      },
    );
  },
);

it('raw samples are archived as cells of 10 s before they leave their ring', () => {
  const { store, put } = createStore(scheme('raw:4', { modifier: 'max' }));
  const cells = {};
  let cutCount = 0;
  store.beforeLoss = (series) => {
    cutCount++;
    for (const piece of piecesOf(series)) {
      for (const [index, value] of valuesOf(piece).entries()) {
        if (!Number.isNaN(value)) cells[piece.start + index * piece.frequency - T0] = value;
      }
    }
    store.markArchived(series);
  };
  const offsets = [1.5, 9, 11, 31, 32, 25, 90_000, 90_010, 90_020, 90_031];
  for (const at of offsets) put('m', at, T0 + at);
  store.drop(store.find(['m']));
  expect(cells).toEqual({
    0: 9,
    10: 11,
    20: 25,
    30: 32,
    90_000: 90_000,
    90_010: 90_010,
    90_020: 90_020,
    90_030: 90_031,
  });
  expect(cutCount).toBeLessThan(5);
});

it('any starts with raw and cell layers in turn keep the sum of all samples', async () => {
  const layers = fc.constantFrom(
    ...['raw:3', 'raw:40', '10s:2m', '1m:20m'].flatMap((finest) => [
      `${finest}, 5m:2d`,
      `${finest}, 2m:30m, 10m:2d`,
    ]),
  );
  const gapsMs = fc.array(fc.integer({ min: 1, max: 200_000 }), { minLength: 1, maxLength: 30 });
  const starts = fc.array(fc.tuple(layers, gapsMs), { minLength: 2, maxLength: 5 });
  const property = fc.asyncProperty(starts, async (list) => {
    let disk = new FakeDisk();
    let [timeMs, total] = [T0 * 1000, 0];
    for (const [retentions, gaps] of list) {
      disk = disk.afterKill();
      const open = await openStored(
        disk,
        scheme(retentions, { modifier: 'sum', storage: 'Double' }),
      );
      for (const gapMs of gaps) {
        open.put('m', gapMs % 9, (timeMs += gapMs) / 1000);
        total += gapMs % 9;
      }
      await open.data.commit();
      const cells = ringsOf(open, 'm').flatMap(Object.values);
      expect(cells.reduce((sum, cell) => sum + (cell[2] ?? cell), 0)).toBeCloseTo(total, 6);
    }
  });
  // In these, a write is added to an old cell, which then leaves for a summary.
  const raw = ['raw:3, 5m:2d', [1]];
  const examples = [
    [1, 119_985, 13],
    [1, 77_391, 95_830, 16_777],
  ].map((gaps) => [[raw, ['10s:2m, 5m:2d', gaps], raw]]);
  await fc.assert(property, { seed: 15, numRuns: 40, examples });
});
