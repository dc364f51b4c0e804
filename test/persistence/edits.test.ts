// Deleting and renaming, with the disk tier and across kills.
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { deleteSeries } from '../../src/store/edits/delete.js';
import { rename } from '../../src/store/edits/rename.js';
import { runPaced } from '../../src/system/pace.js';
import { FakeDisk } from '../support/fake-disk.js';
import { runsTimes } from '../support/random.js';
import { T0 } from '../support/store.js';
import { fill, minuteSamples, openTiered } from '../support/tiered.js';

const RAW = { schemes: [{ pattern: 'c', retentions: 'raw:100' }], 'retention-on-disk': '1y' };
const declared = (memory, more = {}) => ({
  metrics: { m: { frequency: 60, aggregation: 'sum' }, n: { frequency: 60, aggregation: 'sum' } },
  'retention-in-memory': memory,
  ...more,
});
const CELLS = declared('1h', { 'retention-on-disk': '1y' });
const minutes = (from, to) => ({ fromSec: T0 + 60 * from, toSec: T0 + 60 * to - 1 });

async function start(file, disk = new FakeDisk()) {
  const open = await openTiered(disk, file, { nowMs: (T0 + 86_400) * 1000 });
  const { store } = open;
  return {
    ...open,
    disk,
    renaming: (from, to) => rename(store, { from: from.split('.'), to: to.split('.') }),
    rename: (from, to) => runPaced(rename(store, { from: from.split('.'), to: to.split('.') })),
    delete: (target, period = {}) => runPaced(deleteSeries(store, { target, ...period })),
    async restart(next = file) {
      await open.data.commit();
      return start(next, disk.afterKill());
    },
  };
}

describe.each([
  ['raw', RAW],
  ['declared', CELLS],
])('a %s series with data on disk', (_, file) => {
  it('loses a period and nothing else, and takes new samples for it', async () => {
    let open = await start(file);
    await fill(open, ['c.a.m', 'c.b.m'], 0, 500);
    await open.flush();
    expect(await open.delete('c.a', minutes(100, 480))).toEqual([
      { path: 'c.a.m', action: 'cleared', samples: 380 },
    ]);
    await fill(open, ['c.a.m'], 200, 210);
    open = await open.restart();
    await open.settle();
    expect(await open.samples('c.a.m')).toEqual([
      ...minuteSamples(0, 100),
      ...minuteSamples(200, 210),
      ...minuteSamples(480, 500),
    ]);
    expect(await open.samples('c.b.m')).toEqual(minuteSamples(0, 500));
  });

  it('keeps its data under a new name, and leaves the old one free', async () => {
    let open = await start(file);
    await fill(open, ['c.a.m'], 0, 300);
    await open.snapshot();
    const { usedBytes } = open.store.memory;
    await open.rename('c.a', 'c.b');
    expect([open.store.memory.usedBytes, open.store.seriesCount]).toEqual([usedBytes, 1]);
    await fill(open, ['c.a.m', 'c.b.m'], 300, 310);
    open = await open.restart();
    await open.settle();
    expect(await open.samples('c.b.m')).toEqual(minuteSamples(0, 310));
    expect(await open.samples('c.a.m')).toEqual(minuteSamples(300, 310));
  });

  it('loses nothing to a kill during a merge, and a repeat finishes it', async () => {
    let open = await start(file);
    await fill(open, ['c.a.n'], 0, 600);
    await fill(open, ['c.a.m'], 590, 700);
    const work = open.renaming('c.a.n', 'c.a.m');
    while (open.store.find(['c', 'a', 'm']).writeCount < 200) await work.next().value;
    open = await open.restart();
    expect(await open.samples('c.a.n')).toEqual(minuteSamples(0, 600));
    expect(await open.rename('c.a.n', 'c.a.m')).toEqual([
      { path: 'c.a.n', to: 'c.a.m', action: 'merged', samples: 600 },
    ]);
    open = await open.restart();
    expect(open.paths()).toEqual(['c.a.m']);
    expect(await open.samples('c.a.m')).toEqual(minuteSamples(0, 700));
  });
});

it('merges what reaches the source during the merge', async () => {
  const open = await start(RAW);
  await fill(open, ['c.n'], 10, 600);
  await fill(open, ['c.m'], 610, 620);
  const work = open.renaming('c.n', 'c.m');
  while (open.store.find(['c', 'm']).writeCount < 100) await work.next().value;
  await fill(open, ['c.n'], 0, 10);
  await fill(open, ['c.n'], 600, 610);
  await runPaced(work);
  expect(await open.samples('c.m')).toEqual(minuteSamples(0, 620));
});

it('merges cell into cell where the two are sent at different seconds', async () => {
  const open = await start(CELLS);
  open.put('c.n', 1, T0 + 5);
  open.put('c.m', 2, T0 + 60 + 50);
  await open.rename('c.n', 'c.m');
  expect(await open.rows('c.m', T0, T0 + 119, 60)).toEqual([1, 2]);
});

it('keeps the source if its samples collide in a phase that they start themselves', async () => {
  const open = await start(CELLS);
  open.put('c.m', 1, T0);
  open.put('c.typo', 2, T0 + 625);
  open.put('c.typo', 3, T0 + 635);
  await expect(open.rename('c.typo', 'c.m')).rejects.toThrow('share one of its cells');
  expect(await open.samples('c.typo')).toHaveLength(2);
});

it('merges every value or keeps the source, whatever the layers and phases', async () => {
  const metric = fc.constantFrom('m', 'raw', 'cells');
  // A sender reports each minute for a while, and comes back at another second after a pause.
  const run = fc.record({ pauseSec: fc.integer({ min: 0, max: 400 }), count: fc.nat(30) });
  const runs = fc.array(run, { minLength: 1, maxLength: 5 });
  const schemes = [
    { pattern: '*.raw', retentions: 'raw:50, 10m:1d' },
    { pattern: '*.cells', retentions: '1m:1h, 10m:1d' },
  ];
  const property = fc.asyncProperty(metric, metric, runs, runs, async (own, other, ...both) => {
    let open = await start({ ...CELLS, schemes });
    const [from, to] = [`a.${own}`, `b.${other}`];
    let value = 0;
    for (const [index, path] of [from, to].entries()) {
      let timeSec = T0;
      for (const { pauseSec, count } of both[index]) {
        timeSec += pauseSec;
        for (let n = 0; n <= count; n++) open.put(path, ++value, (timeSec += 60));
      }
    }
    const [source, target] = [await open.samples(from), await open.samples(to)];
    const failure = await open.rename(from, to).then(
      () => undefined,
      (error) => error,
    );
    open = await open.restart();
    if (failure) {
      // Cells of the same width always fit.
      expect([failure.code, own]).toEqual(['ERR_MERGE', 'raw']);
      expect(await open.samples(from)).toEqual(source);
      return;
    }
    const merged = await open.samples(to);
    const taken = merged.filter((sample) => sample[1] <= source.at(-1)[1]);
    expect(taken.map((sample) => sample[1])).toEqual(source.map((sample) => sample[1]));
    if (own !== 'raw' || other === 'raw') expect(taken).toEqual(source);
    expect(new Map(merged)).toEqual(new Map([...target, ...taken]));
    expect(open.paths()).toEqual([to]);
  });
  await fc.assert(property, runsTimes(0.5));
});

it('keeps a series that is renamed to a place that a snapshot has passed', async () => {
  let open = await start(RAW);
  await fill(open, ['c.a.m', 'c.b.m', 'c.z.n'], 0, 5);
  const [from, to] = ['c.z.n', 'c.a.n'];
  for (let steps = 1; steps < 14; steps++) {
    await fill(open, ['c.b.m'], steps, steps + 1);
    const snapshot = open.data.checkpoints.take();
    for (let step = 0; step < steps; step++) await snapshot.next().value;
    await open.rename(from, to);
    await runPaced(snapshot);
    open = await open.restart();
    expect(await open.samples(to)).toEqual(minuteSamples(0, 5));
    expect(open.paths()).toHaveLength(3);
    await open.rename(to, from);
  }
});

it('keeps a renamed series if damage takes its move, and the old name is in use again', async () => {
  let open = await start(RAW);
  await fill(open, ['c.old'], 0, 300);
  await open.snapshot();
  await open.rename('c.old', 'c.renamed');
  await open.data.commit();
  await fill(open, ['c.old'], 300, 305);
  const disk = open.disk.afterKill();
  const wal = disk.names
    .map((name) => disk.file(name).bytes)
    .find((bytes) => bytes.includes('renamed'));
  wal[wal.indexOf('renamed')] ^= 1;
  open = await start(RAW, disk);
  expect(open.data.recovery.damages).toHaveLength(1);
  expect(await open.samples('c.renamed')).toEqual(minuteSamples(0, 300));
  expect(await open.samples('c.old')).toEqual(minuteSamples(300, 305));
});

it('does not bring a deleted period back from what is set aside', async () => {
  let open = await start(declared('12h'));
  await fill(open, ['c.m'], 0, 600);
  open = await open.restart(declared('1h'));
  await open.delete('c.m', minutes(100, 570));
  open.put('c.n', 1, T0);
  await expect(open.rename('c.m', 'c.n')).rejects.toThrow('hide for now');
  open = await open.restart(declared('12h'));
  expect(await open.samples('c.m')).toEqual([...minuteSamples(0, 100), ...minuteSamples(570, 600)]);
});

it('gives a renamed series the layers of its new name, at once if that costs nothing', async () => {
  let open = await start(CELLS);
  await fill(open, ['c.typo'], 0, 300);
  expect(await open.rename('c.typo', 'c.m')).toEqual([
    { path: 'c.typo', to: 'c.m', action: 'moved' },
  ]);
  expect(open.store.find(['c', 'm']).scheme.stepSec).toBe(60);
  open = await open.restart();
  expect(await open.samples('c.m')).toEqual(minuteSamples(0, 300));

  open = await start(declared('1h'));
  await fill(open, ['c.typo'], 0, 300);
  expect(await open.rename('c.typo', 'c.m')).toMatchObject([{ needsRestart: true }]);
  expect(await open.samples('c.m')).toEqual(minuteSamples(0, 300));
});

it.each([
  ['only summaries', 'raw:20, 10m:1d', 'raw:900', 'Double'],
  ['no room', 'raw:900', 'raw:50', 'Double'],
  ['takes no samples before', 'raw:900', '1m:30m', 'Double'],
  ['share one of its cells', 'raw:900', '5m:1d', 'Double'],
  ['cannot hold', 'raw:900', 'raw:900', 'Uint8'],
])(
  'refuses a whole level where one merge would lose data: %s',
  async (cause, own, other, storage) => {
    const schemes = [
      { pattern: 'a', retentions: own },
      { pattern: 'b', retentions: other, storage },
    ];
    const open = await start({ schemes });
    await fill(open, ['a.free', 'a.m'], 0, 100);
    open.put('b.m', 1, T0 + 6000);
    await expect(open.rename('a', 'b')).rejects.toThrow(cause);
    expect(open.paths().sort()).toEqual(['a.free', 'a.m', 'b.m']);
    expect(await open.samples('b.m')).toHaveLength(1);
  },
);
