// Series with the disk tier against a plain list of samples, and against a store that has all in memory.
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { applyModifier } from '../../../src/store/modifiers.js';
import { Grid } from '../../../src/query/grid.js';
import { deletePeriod } from '../../../src/store/edits/delete.js';
import { rename } from '../../../src/store/edits/rename.js';
import { runPaced } from '../../../src/system/pace.js';
import { FakeDisk } from '../../support/fake-disk.js';
import { runsTimes, seededRandom } from '../../support/random.js';
import { createStore, range, T0 } from '../../support/store.js';
import { openTiered, readersOf } from '../../support/tiered.js';

const HOSTS = range(9, (n) => `c.h${n}.m`);
const ON_DISK = {
  'retention-on-disk': '1y',
  checkpoints: { interval: '1000d' },
  limits: { disk: '4MB', 'block-cache': '200kB' },
};
const scheme = (retentions, modifier = 'last') => ({
  schemes: [{ pattern: 'c', retentions, modifier, aggregation: 'sum' }],
});
const declared = (memory, more = {}) => ({
  metrics: { m: { frequency: 60, aggregation: 'sum' } },
  'retention-in-memory': memory,
  ...more,
});

/** Each has a configuration with a short finest layer, and one in which that holds everything. */
const KINDS = {
  raw: { files: [scheme('raw:200'), scheme('raw:9000')], isRaw: true },
  'raw with summaries': {
    files: [scheme('raw:40, 10m:1d, 6h:1y'), scheme('raw:9000')],
    isRaw: true,
  },
  'raw that adds up': {
    files: [scheme('raw:40', 'sum'), scheme('raw:9000', 'sum')],
    isRaw: true,
    modifier: 'sum',
  },
  declared: { files: [declared('2h'), declared('30d')] },
  'declared with history': {
    files: [declared('30m', { history: '10m:1d, 6h:1y' }), declared('30d')],
  },
  'cells that average': {
    files: [scheme('1m:1h', 'avg'), scheme('1m:30d', 'avg')],
    modifier: 'avg',
  },
};

it.each(Object.keys(KINDS))(
  '%s series agree with a plain list across sealing, merging, restarts, corrections and deletions',
  async (kind) => {
    const { files, isRaw, modifier = 'last' } = KINDS[kind];
    async function check(seed) {
      const random = seededRandom(seed);
      const below = (limit) => Math.floor(random() * limit);
      const clock = { nowMs: (T0 + 40 * 86_400) * 1000 };
      let disk = new FakeDisk();
      const file = { ...files[0], ...ON_DISK };
      let open = await openTiered(disk, file, clock);
      const twin = createStore(files[1], clock);
      const lists = HOSTS.map(() => new Map());
      let newestTick = 0;

      function put(host, tick) {
        // A raw series' samples are a little off their ticks, and a declared one's wander.
        const timeSec = T0 + 60 * tick + (isRaw ? 20 + (tick % 7) / 1000 : 0);
        const value = below(4000) / 4;
        for (const store of [open, twin])
          expect(store.put(HOSTS[host], value, timeSec).reason).toBeUndefined();
        const timeMs = Math.round(timeSec * 1000);
        const combined = applyModifier(modifier, lists[host].get(timeMs) ?? NaN, value);
        lists[host].set(timeMs, isRaw ? combined : Math.fround(combined));
      }
      const restart = async (next) => (open = await openTiered((disk = next), file, clock));
      const actions = [
        function append() {
          const skipped = random() < 0.2 ? below(300) : 0;
          const [count, silent] = [1 + below(400), below(20)];
          for (let tick = newestTick + skipped; tick < newestTick + skipped + count; tick++) {
            for (const host of HOSTS.keys())
              if (host !== silent && (host > 0 || random() < 0.9)) put(host, tick);
          }
          newestTick += skipped + count;
        },
        function correct() {
          for (let left = 1 + below(30); left > 0; left--)
            put(below(2), below(newestTick + 20) - 20);
        },
        function resend() {
          const first = below(newestTick);
          for (let tick = first; tick < Math.min(first + 300, newestTick); tick++) put(0, tick);
        },
        function free() {
          const [host, toSec] = [below(2), T0 + 3600 * 6 * below(newestTick / 720)];
          const series = [open, twin].map(({ store }) => store.find(HOSTS[host].split('.')));
          if (!series[0] || series[0].newestSec < toSec) return;
          [open, twin].forEach(({ store }, index) => store.trim(series[index], toSec));
          for (const timeMs of lists[host].keys())
            if (timeMs < toSec * 1000) lists[host].delete(timeMs);
        },
        function deleteRange() {
          const [host, first] = [below(2), below(newestTick)];
          const [start, end] = [T0 + 60 * first, T0 + 60 * (first + below(300)) + 59];
          for (const { store } of [open, twin]) {
            const series = store.find(HOSTS[host].split('.'));
            if (series) deletePeriod(store, series, { start, end });
          }
          for (const timeMs of lists[host].keys())
            if (timeMs >= start * 1000 && timeMs < (end + 1) * 1000) lists[host].delete(timeMs);
        },
        async function renameAndBack() {
          const work = [open.settle, open.snapshot][below(2)]();
          for (let turns = below(6); turns > 0; turns--) await new Promise(setImmediate);
          await runPaced(rename(open.store, { from: ['c', 'h0'], to: ['c', 'away'] }));
          await work;
          await runPaced(rename(open.store, { from: ['c', 'away'], to: ['c', 'h0'] }));
        },
        () => open.flush(),
        () => open.settle(),
        () => open.snapshot(),
        async function kill() {
          // Whatever is under way is cut off after some turns.
          const work = [open.settle, open.snapshot][below(2)]();
          await open.data.commit();
          for (let turns = below(12); turns > 0; turns--) await new Promise(setImmediate);
          const left = disk.afterKill();
          await work;
          await restart(left);
        },
        async function cutPower() {
          await open.data.sync();
          await restart(disk.afterPowerCut());
        },
        async function sleep() {
          await open.data.commit();
          clock.nowMs += 8 * 86_400_000;
          await runPaced(open.store.expire());
        },
      ];

      async function compare() {
        for (const host of [0, 1]) {
          expect(await open.samples(HOSTS[host])).toEqual(
            [...lists[host]].sort(([a], [b]) => a - b),
          );
        }
        const [start, end] = range(2, () => T0 + below(newestTick * 84) - newestTick * 12).sort(
          (a, b) => a - b,
        );
        const func = ['avg', 'sum', 'min', 'max', 'first', 'last'][below(6)];
        const stepSec = 60 * [1, 1, 7, 60][below(4)];
        const answers = [open, twin].map(async ({ querier }) => {
          const { rows, select } = readersOf(querier);
          const found = [];
          for (const name of [HOSTS[0], 'c.m']) {
            const series = await select(name, { start, end });
            if (series === undefined) continue;
            const grid = new Grid({ start, end }, stepSec, querier.limits);
            found.push(
              await rows(name, start, end, stepSec, func),
              await rows(name, T0 - 3600, T0 + newestTick * 60, 60),
            );
            found.push(
              await runPaced(querier.readStatistics(series, { start, end })),
              await runPaced(querier.readHeldPeriod(series)),
            );
            if (!isRaw) continue;
            const rises = [...(await runPaced(querier.readRises(series, grid, { isRate: false })))];
            // A renaming changes the order in which the children are added, and so a sum's last digit.
            found.push(name === 'c.m' ? rises.map(Math.fround) : rises);
            if (name !== 'c.m') found.push(await runPaced(querier.readLastBefore(series, start)));
          }
          return found;
        });
        expect(await answers[0]).toEqual(await answers[1]);
      }

      actions[0]();
      for (let step = 0; step < 14; step++) {
        await actions[random() < 0.25 ? 0 : below(actions.length)]();
        if (step % 4 === 1) await compare();
      }
      expect(open.logged.filter(({ level }) => level >= 50)).toEqual([]);
    }
    const seeds = fc.noShrink(fc.noBias(fc.integer({ min: 1, max: 2 ** 30 })));
    await fc.assert(fc.asyncProperty(seeds, check), runsTimes(0.02));
  },
);
