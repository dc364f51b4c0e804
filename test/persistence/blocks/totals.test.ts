// The property test in model.test.ts compares kept totals with plain roll-ups. These show that they are used.
import { expect, it } from 'vitest';
import { TotalsWarmer } from '../../../src/engine/roll-up/warming.js';
import { rename } from '../../../src/store/edits/rename.js';
import { runPaced } from '../../../src/system/pace.js';
import { FakeDisk } from '../../support/fake-disk.js';
import { range, T0 } from '../../support/store.js';
import { fill, minuteValue, openTiered } from '../../support/tiered.js';

const FILE = {
  metrics: { m: { frequency: 60, aggregation: 'sum' } },
  'retention-in-memory': '2h',
  'retention-on-disk': '30d',
};
const HOSTS = range(130, (n) => `c.h${n}.m`);
/** The first minute of a window of totals. */
const FIRST = 1024 - ((T0 / 60) % 1024);

it("a cluster's totals are read from disk in place of its hosts, until their data changes", async () => {
  const disk = new FakeDisk();
  let open = await openTiered(disk, FILE);
  await fill(open, HOSTS, FIRST, FIRST + 1100);
  await runPaced(new TotalsWarmer(open.store).run());
  await open.data.close();

  open = await openTiered(disk, FILE);
  const scanned = new Set();
  const { scanSamples } = open.tier;
  open.tier.scanSamples = (series, ...rest) =>
    scanned.add(series) && scanSamples.call(open.tier, series, ...rest);
  const read = async () => {
    scanned.clear();
    return [await open.rows('c.m', T0 + 60 * FIRST, T0 + 60 * (FIRST + 1023), 60), scanned.size];
  };
  const totals = range(1024, (n) => 130 * minuteValue(FIRST + n));
  expect(await read()).toEqual([totals, 0]);

  await fill(open, HOSTS, FIRST + 1100, FIRST + 1300);
  open.put('c.new.m', 1, T0 + 60 * (FIRST + 1299));
  expect(await read()).toEqual([totals, 0]);

  open.put(HOSTS[5], minuteValue(FIRST + 9) + 1, T0 + 60 * (FIRST + 9));
  totals[9] += 1;
  expect([await read(), await read()]).toEqual([
    [totals, 130],
    [totals, 0],
  ]);

  open.store.drop(open.store.find(['c', 'h0', 'm']));
  expect(await read()).toEqual([totals.map((total, n) => total - minuteValue(FIRST + n)), 129]);
});

it('keeps no totals that lack a host which was renamed during the read', async () => {
  const open = await openTiered(new FakeDisk(), FILE);
  await fill(open, HOSTS.slice(0, 9), FIRST, FIRST + 2200);
  const [start, end] = [T0 + 60 * FIRST, T0 + 60 * (FIRST + 2047)];
  const { keepTotals } = open.tier;
  open.tier.keepTotals = function* (...args) {
    yield* rename(open.store, { from: ['c', 'h8'], to: ['c', 'h9'] });
    return yield* keepTotals.apply(open.tier, args);
  };
  await open.rows('c.m', start, end, 60);
  expect(await open.rows('c.m', start, end, 60)).toEqual(
    range(2048, (n) => 9 * minuteValue(FIRST + n)),
  );
});
