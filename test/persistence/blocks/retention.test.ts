// What leaves the disk tier, and when.
import { describe, expect, it } from 'vitest';
import { runPaced } from '../../../src/system/pace.js';
import { FakeDisk } from '../../support/fake-disk.js';
import { range, T0 } from '../../support/store.js';
import { blockBytes, fill, minuteSamples, minuteValue, openTiered } from '../../support/tiered.js';

const DAY = 1440;
const DAY_MS = 86_400_000;
const sum = (values) => values.reduce((total, value) => total + value, 0);
const declared = (onDisk, more = {}) => ({
  metrics: { m: { frequency: 60 } },
  'retention-in-memory': '2h',
  'retention-on-disk': onDisk,
  ...more,
});
const lastDays = (days, until) => minuteSamples((until - days) * DAY, until * DAY);

/** Lets the time pass after which the blocks are looked through again. */
async function tidy(open) {
  open.clock.nowMs += DAY_MS;
  await open.settle();
}

describe('retention-on-disk', () => {
  it('counts back from the newest sample, refuses what is older, and frees its space', async () => {
    const disk = new FakeDisk();
    const open = await openTiered(disk, declared('2d'));
    await fill(open, ['m'], 0, 2 * DAY);
    await open.settle();
    const twoDaysBytes = blockBytes(disk);
    await fill(open, ['m'], 2 * DAY, 8 * DAY);
    await tidy(open);
    expect(await open.samples('m')).toEqual(lastDays(2, 8));
    expect(blockBytes(disk)).toBeLessThan(1.2 * twoDaysBytes);
    expect(open.put('m', 1, T0 + 6 * 86_400 - 60).message).toContain(
      `retention-on-disk, which for this series now starts at ${T0 + 6 * 86_400} s`,
    );
    expect(open.put('m', 1, T0 + 6 * 86_400).reason).toBeUndefined();
  });

  it.each(['3h', 0, null])(
    'of %s by mistake hides old data, which comes back unless its file is deleted',
    async (typo) => {
      const disk = new FakeDisk();
      let open = await openTiered(disk, declared('30d'));
      await fill(open, ['m'], 0, 3 * DAY);
      await open.data.close();

      open = await openTiered(disk, declared(typo));
      expect(open.logged).toContainEqual(
        expect.objectContaining({
          level: 40,
          msg: expect.stringContaining('remove /data/set-aside/settings-*'),
        }),
      );
      await fill(open, ['m'], 3 * DAY, 3 * DAY + 100);
      expect(await open.samples('m')).toHaveLength(typo ? 180 : 120);
      await open.settle();
      await open.data.close();
      expect(await (await openTiered(disk.afterKill(), declared('30d'))).samples('m')).toEqual(
        minuteSamples(0, 3 * DAY + 100),
      );

      const bytes = blockBytes(disk);
      await disk.remove(
        `/data/${disk.names.find((name) => name.startsWith('set-aside/settings-'))}`,
      );
      await (await openTiered(disk, declared(typo))).settle();
      expect(blockBytes(disk)).toBeLessThan(bytes / 5);
    },
  );
});

describe('a silent series', () => {
  it.each([
    ['declared', declared('30d', { 'retention-in-memory': '1d' }), 1],
    ['raw', { 'retention-on-disk': '30d' }, 7],
  ])(
    'that is %s gives up its memory, wakes at a write, and goes with its last data',
    async (_, file, days) => {
      const disk = new FakeDisk();
      let open = await openTiered(disk, file);
      await fill(open, ['m'], 0, 2 * DAY);
      const { usedBytes } = open.store.memory;
      const bytesAfter = async (silentDays) => {
        open.clock.nowMs += silentDays * DAY_MS;
        await runPaced(open.store.expire());
        await open.data.commit();
        return open.store.memory.usedBytes;
      };
      expect(await bytesAfter(days - 0.1)).toBe(usedBytes);
      expect(await bytesAfter(0.1)).toBeLessThan(1500);
      await open.snapshot();
      open = await openTiered(disk.afterKill(), file, open.clock);
      expect([(await bytesAfter(0)) < 1500, await open.samples('m')]).toEqual([
        true,
        lastDays(2, 2),
      ]);

      await fill(open, ['m'], 2 * DAY, 3 * DAY);
      expect([await bytesAfter(0), await open.samples('m')]).toEqual([usedBytes, lastDays(3, 3)]);
      await open.settle();
      expect([await bytesAfter(30), open.paths()]).toEqual([0, []]);
      await open.settle();
      expect(open.tier.set.bytes).toBeLessThan(100);
    },
  );
});

describe('limits.disk', () => {
  it.each([
    ['raw', {}],
    ['declared', declared('1y')],
  ])(
    'holds at all times for %s series, whose oldest samples become summaries, which go last',
    async (_, file) => {
      const disk = new FakeDisk();
      const limit = 60_000;
      const settings = { ...file, limits: { disk: limit } };
      let open = await openTiered(disk, settings);
      let mostBytes = 0;
      disk.before = (operation) => {
        if (operation === 'rename') mostBytes = Math.max(mostBytes, blockBytes(disk));
      };
      const days = (count, func) => open.rows('m', T0, T0 + count * 86_400 - 1, 86_400, func);
      const valuesOf = (day) => range(DAY, (minute) => minuteValue(day * DAY + minute));

      await fill(open, ['m'], 0, 10 * DAY, () => 9999);
      await open.flush();
      // The right values are in later blocks than the wrong ones, and must be all that the summaries have.
      await fill(open, ['m'], 0, 30 * DAY);
      await open.settle();
      const { counts } = open.data.upkeep.compactor;
      expect([counts.summarizedBytes > 0, counts.deletedBytes]).toEqual([true, 0]);
      expect(open.logged.at(-1)).toMatchObject({
        level: 40,
        series: 1,
        msg: expect.stringContaining('become hourly summaries'),
      });
      expect(open.put('m', 1, T0).message).toContain('only summaries');
      for (const current of [open, await openTiered(disk.afterKill(), settings)]) {
        open = current;
        expect(await days(30, 'sum')).toEqual(range(30, (day) => sum(valuesOf(day))));
        expect(await days(30, 'max')).toEqual(range(30, (day) => Math.max(...valuesOf(day))));
        expect((await open.samples('m')).slice(-10 * DAY)).toEqual(lastDays(10, 30));
      }

      // Two samples an hour make summaries that are no smaller than they are.
      open = await openTiered(disk, settings);
      for (let minute = 30 * DAY; minute < 250 * DAY; minute += 30) {
        open.put('m', Math.sin(minute), T0 + 60 * minute);
        if (minute % (4 * DAY) === 0) await open.data.commit();
      }
      await open.settle();
      expect(open.data.upkeep.compactor.counts.deletedBytes).toBeGreaterThan(0);
      const maxima = await days(250, 'max');
      expect([maxima[0], maxima.slice(-30).every((value) => value > 0.5)]).toEqual([null, true]);
      expect([mostBytes <= limit, mostBytes > limit / 2]).toEqual([true, true]);
      expect(open.logged.filter(({ level }) => level >= 50)).toEqual([]);
    },
  );

  it('is a tenth of the file system by default, and the start says how long it lasts', async () => {
    const disk = new FakeDisk();
    await fill(await openTiered(disk), ['a', 'b'], 0, 10);
    expect((await openTiered(disk.afterKill())).logged).toMatchObject([
      { level: 30, limitBytes: 1e10, bytesPerDay: 2 * DAY * 3 },
    ]);
    const { logged } = await openTiered(disk.afterKill(), { limits: { disk: '1MB' } });
    expect(logged).toMatchObject([{ level: 40, msg: expect.stringContaining('lasts for 87d') }]);
  });
});
