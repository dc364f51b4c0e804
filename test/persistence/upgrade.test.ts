// The fixture was written in format version 1 by a process that was then killed. `oven` and `meter`
// have data in all layers of the default scheme. `load` has data set aside for a retention that was
// too short, and `room` for a clock that was a year ahead.
import { describe, expect, it } from 'vitest';
import { shortestAs } from '../../src/base/floats.js';
import { diskOfFixture } from '../support/fake-disk.js';
import { range, T0 } from '../support/store.js';
import { dump, openStored, ringsOf, samplesOf } from '../support/stored.js';

const CELLS = '10s:3h, 2m:1d, 30m:2w, 12h:1y';
const RAW = 'raw:1080, 2m:1d, 30m:2w, 12h:1y';
const YEAR = 365 * 86_400;

const fixture = () => diskOfFixture('format-1-set-aside');
const formatOf = (disk) => disk.file('format').bytes.toString();
const rawPaths = ({ store }) =>
  [...store.root.allSeries()].filter(({ scheme }) => scheme.isRaw).map(({ metric }) => metric);

function start(disk, layers, { nowSec = T0 + YEAR, retention = '48m', memory = '1GB' } = {}) {
  const file = {
    metrics: { load: { frequency: 60 } },
    'retention-in-memory': retention,
    'undeclared-metrics': 'store',
    limits: { memory },
  };
  return openStored(disk, file, { nowMs: nowSec * 1000 }, layers);
}

/** Each layer's values, or its minimum, maximum, average and count, as they are printed. */
function printed(open, path) {
  const { isFloat } = open.store.find([path]).layout.storage;
  const print = (value) => Number(shortestAs(value, isFloat).toPrecision(15));
  return ringsOf(open, path).map((layer) =>
    Object.entries(layer).map(([timeSec, cell]) => {
      if (!Array.isArray(cell)) return [timeSec, print(cell)];
      const [min, max, sum, count] = cell;
      return [timeSec, print(min), print(max), print(sum / count), count];
    }),
  );
}

describe('a folder of format version 1', () => {
  it('goes on with raw series that give the same answers', async () => {
    const disk = fixture();
    const [before, after] = [await start(fixture(), CELLS), await start(disk, RAW)];
    expect(after.logged).toMatchObject([{ level: 30, series: 3, setAside: 0, lostCells: 0 }]);
    expect([rawPaths(after), formatOf(disk)]).toEqual([['oven', 'meter', 'room'], 'ringtree 3\n']);
    for (const path of ['oven', 'meter']) {
      expect(printed(before, path).map((layer) => layer.length > 0)).not.toContain(false);
      expect(printed(after, path)).toEqual(printed(before, path));
    }
    expect(samplesOf(after.store.find(['oven'])).map(([, value]) => value)).toContain(451.3);
    expect(disk.names.filter((name) => name.startsWith('set-aside'))).toEqual(
      fixture().names.filter((name) => name.startsWith('set-aside')),
    );
  });

  it.each([false, true])(
    'gets back what it had set aside (upgraded before: %s)',
    async (isUpgraded) => {
      const disk = fixture();
      if (isUpgraded) await start(disk, RAW);
      const open = await start(disk.afterKill(), RAW, { nowSec: T0 + 60, retention: '48h' });
      expect(Object.values(ringsOf(open, 'load')[0])).toEqual(range(120));
      expect(samplesOf(open.store.find(['room']))).toEqual(
        range(120, (n) => [(T0 - 7200 + 60 * n) * 1000, Number(`${20 + n}.1`)]),
      );
    },
  );

  it('is whole after a kill or a power cut at any moment of the upgrade', async () => {
    const disk = fixture();
    const crashes = [];
    disk.before = () => void crashes.push(disk.afterKill(), disk.afterPowerCut());
    const open = await start(disk, RAW);
    await open.data.close();
    const layersOf = ({ store }) => Object.values(dump(store)).map(({ rings }) => rings);
    expect(new Set(crashes.map(formatOf)).size).toBe(2);
    for (const crashed of crashes)
      expect(layersOf(await start(crashed, RAW))).toEqual(layersOf(open));
  });

  it('opens under the memory limit that it had, and says what would make all series raw', async () => {
    const { usedBytes } = (await start(fixture(), CELLS)).store.memory;
    let disk = fixture();
    const restart = (memory) => start((disk = disk.afterKill()), RAW, { memory: String(memory) });
    expect(rawPaths(await restart(usedBytes))).toEqual([]);

    let open;
    for (const value of [1, 2]) {
      open = await restart(usedBytes + 35_000);
      expect(rawPaths(open)).toEqual(['oven']);
      expect(open.store.memory.usedBytes).toBeLessThanOrEqual(usedBytes + 35_000);
      await open.write(`room value=${value}`);
      expect(Object.values(ringsOf(open, 'room')[0])).toEqual([value]);
    }
    const { series, bytes, msg } = open.logged.at(-1);
    expect([series, msg]).toEqual([2, expect.stringContaining(`raise limits.memory to ${bytes} `)]);
    expect(rawPaths(await restart(bytes - 1))).toHaveLength(2);
    expect(rawPaths(await restart(bytes))).toHaveLength(3);
  });

  it('keeps its version when the start is refused', async () => {
    const disk = fixture();
    await expect(start(disk, RAW, { memory: '1kB' })).rejects.toThrow('nothing was changed');
    expect([disk.names, formatOf(disk)]).toEqual([fixture().names, 'ringtree 1\n']);
  });
});
