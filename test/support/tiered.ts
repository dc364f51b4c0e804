import { parsePath } from '../../src/paths/path.js';
import { Grid } from '../../src/query/grid.js';
import { runPaced } from '../../src/system/pace.js';
import { range, T0 } from './store.js';
import { openStored } from './stored.js';

export const ALL = { start: -Infinity, end: Infinity };

/** As `openStored`, with the disk tier. No block is written or merged unless a write or the test says so. */
export async function openTiered(disk, file = {}, clock?) {
  const open = await openStored(disk, file, clock, undefined, true);
  const { upkeep, tier } = open.data;
  await upkeep.run();
  return {
    ...open,
    ...readersOf(open.querier),
    tier,
    flush: () => runPaced(upkeep.flusher.flush()),
    /** Flushes, and does all merges that are due. */
    settle: () => runPaced(upkeep.settle()),
  };
}

/** Reads that can wait for a disk. */
export function readersOf(querier) {
  const select = async (name, period) => {
    const selection = { selector: { path: parsePath(name) }, period };
    return (await runPaced(querier.select([selection])))[0].series[0];
  };
  return {
    select,
    /** What `export` gives, as `[timeMs, value]`. */
    async samples(pattern, period = ALL) {
      const all = [];
      await runPaced(
        // eslint-disable-next-line require-yield
        querier.scanSamples({ pattern }, period, function* (_, { timesMs, values }) {
          timesMs.forEach((timeMs, at) => all.push([timeMs, values[at]]));
        }),
      );
      return all;
    },
    async rows(name, start, end, stepSec, func = 'avg') {
      const grid = new Grid({ start, end }, stepSec, querier.limits);
      const rows = await runPaced(querier.readRows(await select(name, grid.period), grid, func));
      return [...rows].map((value) => (Number.isNaN(value) ? null : value));
    },
  };
}

export const blockFiles = (disk) => disk.names.filter((name) => name.startsWith('blocks/'));
export const blockBytes = (disk) =>
  blockFiles(disk).reduce((sum, name) => sum + disk.file(name).bytes.length, 0);

/** Writes a sample a minute to each series, from one minute after `T0` up to another, and commits. */
export async function fill(open, paths, from, to, valueAt = minuteValue) {
  for (let minute = from; minute < to; minute++) {
    for (const path of paths) {
      const refusal = open.put(path, valueAt(minute), T0 + 60 * minute);
      if (refusal.reason) throw refusal.toError();
    }
    if (minute % 200 === 0) await open.data.commit();
  }
  await open.data.commit();
}

/** Values with two decimals that do not compress well. */
export const minuteValue = (minute) => (Math.imul(minute + 1, 0x9e3779b1) >>> 20) / 4;

/** What `samples` gives for such a series. */
export const minuteSamples = (from, to, valueAt = minuteValue) =>
  range(to - from, (n) => [(T0 + 60 * (from + n)) * 1000, valueAt(from + n)]);
