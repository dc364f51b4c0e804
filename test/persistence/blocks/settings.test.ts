// Other settings, an upgrade and a wrong clock cost a series with the disk tier nothing.
import { describe, expect, it } from 'vitest';
import { shortestAs } from '../../../src/base/floats.js';
import { runPaced } from '../../../src/system/pace.js';
import { diskOfFixture, FakeDisk } from '../../support/fake-disk.js';
import { range, T0 } from '../../support/store.js';
import { openStored } from '../../support/stored.js';
import { fill, minuteSamples, minuteValue, openTiered, readersOf } from '../../support/tiered.js';

const DAY = 1440;
const YEAR_SEC = 365 * 86_400;
const sum = (values) => values.reduce((total, value) => total + value, 0);
const declared = (metric = {}, more = {}) => ({
  metrics: { m: { frequency: 60, ...metric } },
  'retention-in-memory': '6h',
  'retention-on-disk': '30d',
  ...more,
});

describe('one start with', () => {
  it.each([
    ['a longer step', declared({ frequency: 600 })],
    ['a type that cuts fractions', declared({ storage: 'Int8' })],
    ['a shorter ring', declared({}, { 'retention-in-memory': '6m' })],
    ['a longer ring', declared({}, { 'retention-in-memory': '6d' })],
    ['coarser layers', declared({}, { history: '1h:1y' })],
    [
      'a raw layer',
      { schemes: [{ pattern: 'm', retentions: 'raw:10' }], 'retention-on-disk': '30d' },
    ],
  ])('%s costs no sample', async (_, mistake) => {
    let disk = new FakeDisk();
    await fill(await openTiered(disk, declared()), ['m'], 0, DAY + 5);
    const wrong = await openTiered((disk = disk.afterKill()), mistake);
    expect(await wrong.rows('m', T0, T0 + 86_399, 3600, 'last')).toEqual(
      range(24, (hour) => minuteValue(60 * hour + 59)),
    );
    await fill(wrong, ['m'], DAY + 10, DAY + 11, () => 7);
    await wrong.settle();
    await wrong.snapshot();
    const open = await openTiered(disk.afterKill(), declared());
    await fill(open, ['m'], DAY + 20, 2 * DAY);
    const expected = [
      ...minuteSamples(0, DAY + 5),
      ...minuteSamples(DAY + 10, DAY + 11, () => 7),
      ...minuteSamples(DAY + 20, 2 * DAY),
    ];
    expect(await open.samples('m')).toEqual(expected);
  });

  it('the tier off keeps the totals of that time, and every sample from before', async () => {
    let disk = new FakeDisk();
    await fill(await openTiered(disk), ['m'], 0, 2 * DAY);
    await fill(
      await openTiered((disk = disk.afterKill()), { 'retention-on-disk': 0 }),
      ['m'],
      2 * DAY,
      4 * DAY,
    );
    const open = await openTiered(disk.afterKill());
    const totals = range(4, (day) => sum(range(DAY, (minute) => minuteValue(day * DAY + minute))));
    const rows = await open.rows('m', T0, T0 + 4 * 86_400 - 1, 86_400, 'sum');
    expect(rows).toEqual(totals.map((total) => expect.closeTo(total, 6)));
    expect((await open.samples('m')).slice(0, 2 * DAY - 30)).toEqual(
      minuteSamples(0, 2 * DAY - 30),
    );
  });
});

it('coarser layers answer for the time before the tier was on, and after its retention', async () => {
  const history = { history: '1h:1y' };
  let disk = new FakeDisk();
  await fill(
    await openTiered(disk, declared({}, { ...history, 'retention-on-disk': 0 })),
    ['m'],
    0,
    2 * DAY + 30,
  );
  const open = await openTiered(
    (disk = disk.afterKill()),
    declared({}, { ...history, 'retention-on-disk': '3d' }),
  );
  const hours = (count) =>
    range(count, (hour) => sum(range(60, (minute) => minuteValue(60 * hour + minute))));
  for (const [from, to] of [
    [2 * DAY + 30, 3 * DAY],
    [3 * DAY, 6 * DAY + 20],
  ]) {
    await fill(open, ['m'], from, to);
    const count = Math.floor(to / 60);
    expect(await open.rows('m', T0, T0 + count * 3600 - 1, 3600, 'sum')).toEqual(hours(count));
  }
  const without = await openTiered(disk.afterKill(), declared({}, { 'retention-on-disk': '1y' }));
  expect(await without.rows('m', T0, T0 + 6 * 86_400 - 1, 3600, 'sum')).toEqual(hours(6 * 24));
});

describe('an upgrade', () => {
  const file = {
    metrics: { load: { frequency: 60 } },
    'retention-in-memory': '48m',
    'undeclared-metrics': 'store',
  };
  const clock = () => ({ nowMs: (T0 + YEAR_SEC) * 1000 });

  /** Rows at the step of each layer, as they are printed. */
  async function answers({ querier, store }, path) {
    const { newestSec, layout } = store.find([path]);
    const all = [];
    for (const [stepSec, periodSec] of [
      [10, 3600],
      [120, 80_000],
      [1800, 1e6],
      [43_200, YEAR_SEC],
    ]) {
      for (const func of ['min', 'max', 'avg']) {
        const start = Math.floor((newestSec - periodSec) / stepSec) * stepSec;
        const rows = await readersOf(querier).rows(path, start, newestSec, stepSec, func);
        all.push(
          rows.map(
            (value) => value && Number(shortestAs(value, layout.storage.isFloat).toPrecision(12)),
          ),
        );
      }
    }
    return all;
  }

  it.each([1, 2])(
    'from version %i moves the summaries to disk, and gives the answers that they gave in memory',
    async (version) => {
      const fixture = async () => {
        const disk = diskOfFixture('format-1-set-aside');
        if (version === 2) await (await openStored(disk, file, clock())).data.close();
        return disk;
      };
      const before = await openStored(await fixture(), file, clock());
      const disk = await fixture();
      const crashes = [];
      disk.before = (operation) =>
        void (operation === 'sync' && crashes.push(disk.afterKill(), disk.afterPowerCut()));
      const open = await openTiered(disk, file, clock());
      expect(open.logged.filter(({ level }) => level >= 40)).toEqual([]);
      expect(open.store.find(['oven']).layout.bytes).toBe(17_280);
      await open.data.close();
      for (const crashed of [...crashes, disk.afterKill()]) {
        const after = await openTiered(crashed, file, clock());
        for (const path of ['oven', 'meter'])
          expect(await answers(after, path)).toEqual(await answers(before, path));
      }
    },
  );

  it('takes older history as samples, and refuses one within the summaries', async () => {
    const disk = new FakeDisk();
    await fill(await openStored(disk), ['m'], 10 * DAY, 12 * DAY);
    const open = await openTiered(disk.afterKill());
    for (const round of [1, 2]) await fill(open, ['m'], 0, DAY, () => round);
    expect(await open.rows('m', T0, T0 + 86_399, 86_400, 'sum')).toEqual([2 * DAY]);
    expect((await open.samples('m')).slice(0, DAY)).toEqual(minuteSamples(0, DAY, () => 2));
    expect(open.put('m', 1, T0 + 10 * 86_400 + 60).message).toContain('only summaries');
  });

  it('leaves the summaries in memory where they would fill the disk, and says what it needs', async () => {
    const disk = diskOfFixture('format-1-set-aside');
    const open = await openTiered(disk, { ...file, limits: { disk: '20kB' } }, clock());
    expect(open.logged).toContainEqual(
      expect.objectContaining({
        level: 40,
        msg: expect.stringMatching(/keep their summaries in memory.*free \d+ bytes/),
      }),
    );
    expect(await answers(open, 'oven')).toEqual(
      await answers(await openStored(diskOfFixture('format-1-set-aside'), file, clock()), 'oven'),
    );
  });
});

describe.each([
  ['raw', {}],
  ['declared', declared()],
])('for a %s series, a clock', (_, file) => {
  async function running() {
    const disk = new FakeDisk();
    const clock = { nowMs: (T0 + 3 * 86_400) * 1000, monotonicMs: 0 };
    const open = await openTiered(disk, file, clock);
    await fill(open, ['m'], 0, 3 * DAY);
    /** Sets the clock, and lets a sender on the same machine write for some minutes. */
    async function writeFrom(minute, count, valueAt = minuteValue) {
      clock.nowMs = (T0 + 60 * minute) * 1000;
      for (const next of range(count, (n) => minute + n)) {
        open.store.clock();
        await fill(open, ['m'], next, next + 1, valueAt);
        clock.nowMs += 60_000;
        clock.monotonicMs += 60_000;
      }
      await runPaced(open.data.clockGuard.maintain());
      await open.settle();
    }
    const everywhere = async () => [
      await open.samples('m'),
      await (await openTiered(disk.afterKill(), file, clock)).samples('m'),
    ];
    return { writeFrom, everywhere };
  }

  it('that is a year ahead for a day costs nothing', async () => {
    const { writeFrom, everywhere } = await running();
    await writeFrom(368 * DAY, DAY, () => -1);
    await writeFrom(3 * DAY, 100);
    expect(await everywhere()).toEqual(range(2, () => minuteSamples(0, 3 * DAY + 100)));
  });

  it('that is two days behind for a day costs nothing, and doubles nothing', async () => {
    const { writeFrom, everywhere } = await running();
    await writeFrom(DAY, DAY, () => -1);
    await writeFrom(4 * DAY, 100);
    const expected = [...minuteSamples(0, 3 * DAY), ...minuteSamples(4 * DAY, 4 * DAY + 100)];
    expect(await everywhere()).toEqual([expected, expected]);
  });
});
