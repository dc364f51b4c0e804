import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { finish } from '../../src/base/work.js';
import { diskError, FakeDisk } from '../support/fake-disk.js';
import { runsTimes } from '../support/random.js';
import { T0 } from '../support/store.js';
import { dump, openStored, ringsOf } from '../support/stored.js';

const declared = (retention, more = {}, history?) => ({
  metrics: { m: { frequency: 60, ...more } },
  'retention-in-memory': retention,
  ...(history && { history }),
});
const scheme = (retentions, more = {}) => ({
  schemes: [{ name: 's', pattern: 'm', retentions, ...more }],
});
const asideFiles = (disk) => disk.names.filter((name) => name.startsWith('set-aside/'));

/** Starts on a folder one after the other, beside a store that has the right settings throughout. */
async function scenario(right, count = 305) {
  const control = await openStored(new FakeDisk(), right);
  let minute = 0;
  const life = {
    control,
    disk: new FakeDisk(),
    open: undefined,
    async start(file, stops = false) {
      if (stops) await life.open.data.close();
      life.disk = life.disk.afterKill();
      return (life.open = await openStored(life.disk, file));
    },
    /** One sample a minute. */
    async write(count, valueOf = (n) => n % 7) {
      for (const end = minute + count; minute < end; minute++) {
        for (const { put } of [life.open, control]) put('m', valueOf(minute), T0 + 60 * minute);
      }
      await life.open.data.commit();
    },
    expectWhole() {
      expect(ringsOf(life.open, 'm')).toEqual(ringsOf(control, 'm'));
    },
  };
  await life.start(right);
  const isWhole = JSON.stringify(right).includes('Int');
  await life.write(count, (n) => (n % 50) - 20 + (isWhole ? 0 : 0.25));
  return life;
}

describe.each([false, true])('one wrong start loses nothing (stopped cleanly: %s)', (stops) => {
  const value = { keep: 'value' };
  const sum = { keep: 'value', modifier: 'sum' };
  // prettier-ignore
  it.each([
    ['48m for 48h', declared('48h'), declared('48m'), 'range'],
    ['48m for 48h, with summaries', declared('4h', {}, '10m:1d'), declared('4m', {}, '10m:1d'), 'resolution'],
    ['Int32 for Float', scheme('1m:1d', { storage: 'Float' }), scheme('1m:1d', { storage: 'Int32' }), 'values'],
    ['Int32 for no type', scheme('1m:1d'), scheme('1m:1d', { storage: 'Int32' }), 'values'],
    ['Uint16 for Int16', scheme('1m:1d', { storage: 'Int16' }), scheme('1m:1d', { storage: 'Uint16' }), 'values'],
    ['a layer left out', scheme('1m:1h, 10m:1d'), scheme('1m:1h'), 'range'],
    ['values for summaries', scheme('1m:1h, 10m:1d'), scheme('1m:1h, 10m:1d', value), 'summaries'],
    ['a shorter layer of values', scheme('1m:1h, 7m:1d', value), scheme('1m:1h, 7m:2h', value), 'range'],
    ['a shorter layer of sums', scheme('1m:1h, 7m:1d', sum), scheme('1m:1h, 7m:2h', sum), 'range'],
  ])('%s', async (_, right, wrong, loss) => {
    const life = await scenario(right);
    const { logged } = await life.start(wrong, stops);
    expect(logged).toMatchObject([
      { level: 40, setAside: 1, losses: expect.arrayContaining([loss]), msg: expect.stringContaining('remove /data/set-aside/settings-*') },
    ]);
    expect(ringsOf(life.open, 'm')).not.toEqual(ringsOf(life.control, 'm'));
    await life.write(2);
    await life.open.snapshot();
    await life.write(1);
    await life.open.snapshot();

    expect((await life.start(right, stops)).logged).toMatchObject([{ restored: 1 }]);
    life.expectWhole();
    expect(asideFiles(life.disk)).toEqual([]);
    await life.write(3);
    expect((await life.start(right, stops)).logged).toEqual([]);
    life.expectWhole();
  });
});

it('after frequency 600 for 60, each wide cell written meanwhile follows the old ones', async () => {
  const life = await scenario(declared('48h'));
  const [before] = ringsOf(life.open, 'm');
  await life.start(declared('48h', { frequency: 600 }));
  life.open.put('m', 101, T0 + 60 * 304 + 30);
  life.open.put('m', 102, T0 + 60 * 310);
  await life.open.data.commit();
  await life.start(declared('48h'));
  const added = { [T0 + 60 * 305]: 101, [T0 + 60 * 310]: 102 };
  expect(ringsOf(life.open, 'm')).toEqual([{ ...before, ...added }]);
});

it('any row of wrong starts counts each sample once', async () => {
  const file = (retentions, more) => scheme(retentions, { modifier: 'sum', ...more });
  const wrong = fc.constantFrom(
    file('1m:40m'),
    file('10m:1d'),
    file('1m:1d', { storage: 'Int32' }),
    file('1m:1d', { storage: 'Uint16' }),
    file('1m:5m, 10m:1d'),
    file('1m:5m, 10m:1d', { keep: 'value' }),
    file('10s:2h'),
  );
  const starts = fc.array(fc.tuple(wrong, fc.nat(25), fc.boolean()), {
    minLength: 1,
    maxLength: 4,
  });
  const right = fc.constantFrom(file('1m:1d'), file('1m:1h, 10m:1d'));
  const property = fc.asyncProperty(right, starts, async (right, starts) => {
    const life = await scenario(right);
    const old = ({ read }) => read('m', T0, T0 + 60 * 300 - 1, 600, 'max');
    const total = ({ read }) => read('m', T0, T0 + 86_399, 86_400, 'sum')[0];
    for (const [file, count, stops] of starts) {
      await life.start(file, stops);
      // What the wrong layers let go of while they are in force was never theirs to set aside.
      await life.write(Math.min(count, Math.floor(40 / starts.length)));
    }
    await life.start(right);
    expect(old(life.open)).toEqual(old(life.control));
    // A summary's sum is shared out among Floats.
    expect(total(life.open)).toBeCloseTo(total(life.control), 3);
  });
  await fc.assert(property, runsTimes(1 / 3));
});

it.each([
  ['kill -9', (disk) => disk.afterKill()],
  ['a power cut', (disk) => disk.afterPowerCut()],
])('%s before any operation of the disk loses nothing and doubles nothing', async (_, crash) => {
  const [right, ...wrong] = ['1m:1d', '1m:48m', '1m:30m'].map((layers) => ({
    ...scheme(layers, { modifier: 'sum' }),
    fsync: 'always',
  }));
  const life = await scenario(right);
  let crashCount = 0;
  for (const file of [...wrong, right]) {
    const disk = (life.disk = life.disk.afterKill());
    const crashes = [];
    disk.before = () => void crashes.push(crash(disk));
    life.open = await openStored(disk, file);
    disk.before = () => {};
    for (const crashed of crashes) {
      expect(ringsOf(await openStored(crashed, right), 'm')).toEqual(ringsOf(life.control, 'm'));
    }
    crashCount += crashes.length;
    await life.write(5);
  }
  expect(crashCount).toBeGreaterThan(40);
});

describe('what is set aside', () => {
  const [right, wrong] = [declared('48h'), declared('48m')];

  it.each([100, 280])('stays freed up to minute %d', async (minute) => {
    const life = await scenario(right);
    await life.start(wrong);
    for (const { store } of [life.open, life.control])
      store.trim(store.find(['m']), T0 + 60 * minute);
    await life.write(2);
    await life.start(declared('1h'));
    await life.start(right);
    life.expectWhole();
    expect(Object.keys(ringsOf(life.open, 'm')[0])).toHaveLength(307 - minute);
  });

  it('goes with a series that is freed, and does not join its successor', async () => {
    const life = await scenario(right);
    await life.start(wrong);
    for (const { store } of [life.open, life.control]) store.trim(store.find(['m']), T0 + 86_400);
    await life.write(2);
    await life.start(right);
    life.expectWhole();
    expect(asideFiles(life.disk)).toEqual([]);
  });

  it('keeps a silent series for as long as its old layers would have', async () => {
    const life = await scenario(right);
    const { store, clock } = await life.start(wrong);
    const counts = [47, 1].map((hours) => {
      clock.nowMs += hours * 3_600_000;
      finish(store.expire());
      return store.seriesCount;
    });
    expect(counts).toEqual([1, 0]);
  });

  it('includes data that the wrong layers lose only later', async () => {
    const life = await scenario(right, 30);
    await life.start(wrong);
    await life.write(40);
    await life.start(right);
    life.expectWhole();
  });

  it.each([
    ['deleted', (disk, name) => disk.files.delete(`/data/${name}`)],
    ['damaged', (disk, name) => (disk.file(name).bytes[500] ^= 1)],
  ])('can be %s, and the series keeps what it has', async (word, harm) => {
    const life = await scenario(right);
    await life.start(wrong);
    await life.write(2);
    const before = ringsOf(life.open, 'm');
    harm(life.disk, asideFiles(life.disk)[0]);
    const { data, logged } = await life.start(right);
    expect([ringsOf(life.open, 'm'), [...data.notes.keys()]]).toEqual([before, []]);
    expect(logged.some(({ msg }) => msg.includes('damaged'))).toBe(word === 'damaged');
  });

  it('is back also when the snapshot after its return is damaged', async () => {
    const life = await scenario(right);
    await life.start(wrong, true);
    await life.start(right, true);
    await life.open.data.close();
    life.disk.file(life.disk.names.findLast((name) => name.startsWith('snapshot'))).bytes[30] ^= 1;
    await life.start(right);
    life.expectWhole();
  });

  it('must fit the disk, or the start stops', async () => {
    const life = await scenario(right);
    const disk = life.disk.afterKill();
    disk.before = (operation, name) => {
      if (operation === 'write' && name.startsWith('settings')) throw diskError('ENOSPC');
    };
    await expect(openStored(disk, wrong)).rejects.toThrow(/ENOSPC.*nothing is lost/);
    expect(dump((await openStored(disk.afterKill(), right)).store)).toEqual(dump(life.open.store));
  });
});

it.each([
  [scheme('1m:1d'), scheme('1m:2d', { storage: 'Double' })],
  [scheme('1m:1d'), scheme('30s:1d, 1h:1y')],
  [scheme('1m:1h, 7m:1d', { keep: 'value' }), scheme('1m:1h, 7m:2d', { keep: 'value' })],
])('wider settings set nothing aside: %j to %j', async (before, after) => {
  const life = await scenario(before);
  const [finest] = ringsOf(life.open, 'm');
  await life.start(after);
  expect([ringsOf(life.open, 'm')[0], asideFiles(life.disk)]).toEqual([finest, []]);
});

it('a whole type that lost nothing does not outlast its entry in the configuration', async () => {
  const life = await scenario(scheme('1m:1d', { storage: 'Int16' }));
  await life.start(scheme('1m:1d'));
  await life.write(1, () => 0.5);
  expect(ringsOf(life.open, 'm')[0][T0 + 60 * 305]).toBe(0.5);
});
