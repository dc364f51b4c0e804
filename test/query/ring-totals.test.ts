import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { drive, finish } from '../../src/base/work.js';
import { Grid } from '../../src/query/grid.js';
import { deletePeriod } from '../../src/store/edits/delete.js';
import { rename } from '../../src/store/edits/rename.js';
import { ValueRing } from '../../src/store/rings/value-ring.js';
import { FakeDisk } from '../support/fake-disk.js';
import { LocalSite } from '../support/local-site.js';
import { createStore, range, T0 } from '../support/store.js';
import { openTiered, readersOf } from '../support/tiered.js';

const STEP = 60;
const RING_CELLS = 40;
const DECLARED = {
  metrics: { m: { frequency: STEP, aggregation: 'sum' } },
  'retention-in-memory': `${RING_CELLS}m`,
};
const timeOf = (cell) => T0 + STEP * cell;
const inMemory = (file) => {
  const open = createStore(file);
  return { ...open, ...readersOf(open.querier) };
};

const STORES = {
  'declared Floats': () => inMemory(DECLARED),
  'doubles without a frequency': () =>
    inMemory({
      schemes: [{ pattern: 'c', retentions: '1m:40m', storage: 'Double', aggregation: 'sum' }],
    }),
  'rings in front of the disk tier': () =>
    openTiered(new FakeDisk(), { ...DECLARED, 'retention-on-disk': '30d' }),
};

const host = fc.nat(13);
const back = fc.nat(RING_CELLS + 10);
const value = fc.nat(999);
const change = fc.oneof(
  { weight: 4, arbitrary: fc.tuple(fc.constant('report'), fc.integer({ min: 1, max: 9 }), host) },
  { weight: 2, arbitrary: fc.tuple(fc.constant('write'), host, fc.oneof(fc.nat(1), back), value) },
  fc.tuple(fc.constantFrom('drop', 'trim', 'clear', 'rename'), host, back),
  fc.tuple(fc.constant('nothing')),
);
const cells = fc.tuple(back, back);

/** Twelve hosts of a cluster, and the changes that can be made to them. */
function createCluster({ store, put }) {
  let [newest, renameCount] = [0, 0];
  const onHost = (act) => (number, cellsBack) => {
    const series = store.find(['c', `h${number}`, 'm']);
    if (series && store.seriesCount > 2) act(series, timeOf(newest - cellsBack));
  };
  const changes = {
    report(count, silent?) {
      for (const end = newest + count; newest < end; newest++) {
        for (const n of range(12))
          if (n !== silent) put(`c.h${n}.m`, n + newest, timeOf(newest + 1));
      }
    },
    write: (number, cellsBack, sample) => put(`c.h${number}.m`, sample, timeOf(newest - cellsBack)),
    drop: onHost((series) => store.drop(series)),
    trim: onHost((series, timeSec) => store.trim(series, timeSec)),
    clear: onHost((series, start) => deletePeriod(store, series, { start, end: start + 3 * STEP })),
    rename: onHost(({ level }) => {
      const top = renameCount++ % 2 === 0 ? 'c' : 'elsewhere';
      finish(rename(store, { from: ['c', level.name], to: [top, `renamed${renameCount}`] }));
    }),
    nothing: () => undefined,
  };
  changes.report(RING_CELLS - 10);
  return {
    apply: ([kind, ...rest]) => changes[kind](...rest),
    /** It can reach beyond the newest cell. */
    periodOf: (ends) => ({
      start: timeOf(newest + 3 - Math.max(...ends)),
      end: timeOf(newest + 3 - Math.min(...ends)),
    }),
  };
}

/** Reads each host by itself. */
async function addUpPlainly({ store, rows }, { start, end }) {
  let totals = range((end - start) / STEP + 1, () => null);
  for (const name of store.root.children.get('c').children.keys()) {
    const own = await rows(`c.${name}.m`, start, end, STEP);
    totals = totals.map((total, row) => (own[row] === null ? total : total + own[row]));
  }
  return totals;
}

it.each(Object.keys(STORES))('kept totals of %s equal the sum of each child', async (kind) => {
  const step = fc.record({
    change,
    read: cells,
    during: fc.option(fc.tuple(change, cells, fc.nat(1))),
  });
  const steps = fc.array(step, { minLength: 3, maxLength: 6 });
  const property = fc.asyncProperty(steps, async (all) => {
    const open = await STORES[kind]();
    const { store, querier, clock } = open;
    const cluster = createCluster(open);
    const select = async (period) => {
      // Once a step has passed, the newest total is shown even if children are missing from it.
      clock.nowMs += STEP * 1000;
      return [await open.select('c.m', period), new Grid(period, STEP, store.limits), 'sum'];
    };
    const check = async (period) => {
      const rows = await drive(querier.readRows(...(await select(period))));
      const found = [...rows].map((total) => (Number.isNaN(total) ? null : total));
      expect(found).toEqual(await addUpPlainly(open, period));
    };
    for (const { change: first, read, during } of all) {
      cluster.apply(first);
      const period = cluster.periodOf(read);
      if (during) {
        // Another change and another read come while this read pauses. It must keep nothing that is stale.
        const reading = holdAtPause(querier.readRows(...(await select(period))), during[2]);
        await reading.paused;
        cluster.apply(during[0]);
        await check(cluster.periodOf(during[1]));
        await reading.resume();
      }
      await check(period);
    }
  });
  await fc.assert(property);
});

/** Runs work up to its pause with this number, if it has so many. */
function holdAtPause(work, number) {
  let [onPause, release] = [];
  const reached = new Promise((resolve) => (onPause = resolve));
  const released = new Promise((resolve) => (release = resolve));
  const done = drive(work, () => {
    if (number-- !== 0) return undefined;
    onPause();
    return released;
  });
  return {
    paused: Promise.race([reached, done]),
    resume() {
      release();
      return done;
    },
  };
}

function startCounting(file = {}) {
  const open = createStore({ ...DECLARED, ...file });
  const cluster = createCluster(open);
  const addTo = vi.spyOn(ValueRing.prototype, 'addTo');
  /** How many of the children's cells a read adds up. */
  const countAdded = (first, last) => {
    addTo.mockClear();
    open.read('c.m', timeOf(first), timeOf(last), STEP);
    return addTo.mock.calls.reduce(
      (sum, [, from, to, one]) => sum + (to - from) * (one.end - one.first),
      0,
    );
  };
  return { ...open, cluster, countAdded };
}

it('adds up only the cells that are new to it, or may have changed', () => {
  const { cluster, countAdded } = startCounting();
  expect([countAdded(11, 30), countAdded(11, 30), countAdded(6, 25)]).toEqual([240, 0, 60]);
  cluster.apply(['report', 2]);
  expect(countAdded(8, 32)).toBe(36);
  cluster.apply(['write', 3, 20, 1]);
  expect(countAdded(8, 32)).toBe(300);
});

it('leaves out a child that was dropped since the roll-up was selected', () => {
  const { store, querier, open, cluster } = startCounting();
  const grid = new Grid({ start: timeOf(1), end: timeOf(1) }, STEP, store.limits);
  const selected = open('c.m');
  const read = () => [...finish(querier.readRows(selected, grid, 'avg'))];
  expect(read()).toEqual([66]);
  cluster.apply(['drop', 3, 0]);
  expect(read()).toEqual([63]);
});

it('keeps nothing of a paused read that other reads have overtaken', () => {
  const { store, querier, open, read, put } = startCounting();
  const readCells = (first, last) => read('c.m', timeOf(first), timeOf(last), STEP);
  expect(readCells(1, 1)).toEqual([66]);
  const grid = new Grid({ start: timeOf(1), end: timeOf(2) }, STEP, store.limits);
  const paused = querier.readRows(open('c.m'), grid, 'avg');
  paused.next();
  readCells(5, 5);
  put('c.h0.m', 100, timeOf(1));
  readCells(5, 5);
  finish(paused);
  expect(readCells(1, 1)).toEqual([166]);
});

it("keeps the totals of each instance's share of a site", async () => {
  const site = new LocalSite(DECLARED, { nowMs: timeOf(5) * 1000 });
  for (const n of range(60)) site.put(`c.h${n}.m`, 1, timeOf(1));
  for (const n of range(60)) site.put(`c.h${n}.m`, 2, timeOf(2));
  const { rows } = readersOf(site.instances[0].querier);
  const read = () => rows('c.m', timeOf(1), timeOf(2), STEP);
  expect(await read()).toEqual([60, 120]);
  const addTo = vi.spyOn(ValueRing.prototype, 'addTo');
  expect([await read(), addTo.mock.calls.length]).toEqual([[60, 120], 0]);
  site.put('c.h7.m', 5, timeOf(1));
  expect(await read()).toEqual([64, 120]);
});

it('keeps nothing beyond its limit', () => {
  const { store, countAdded } = startCounting({ limits: { 'roll-up-cache': 1500 } });
  expect([countAdded(11, 30), countAdded(11, 30)]).toEqual([240, 240]);
  expect(store.rollUps.bytes).toBeLessThanOrEqual(1500);
});

it('lets go of a roll-up whose child has been dropped', () => {
  const { store, cluster, countAdded } = startCounting();
  countAdded(11, 30);
  expect(store.rollUps.bytes).toBeGreaterThan(0);
  cluster.apply(['drop', 3, 0]);
  finish(store.expire());
  expect(store.rollUps.bytes).toBe(0);
});
