// The fixture is a folder as the first release with format version 2 wrote it. It never changes.
import fs from 'node:fs';
import { expect, it } from 'vitest';
import { diskOfFixture } from '../support/fake-disk.js';
import { T0 } from '../support/store.js';
import { openStored, ringsOf } from '../support/stored.js';

const CONFIG = new URL('../fixtures/format-2/ringtree.json', import.meta.url);

// Its snapshot has raw rings that have wrapped, with and without summaries. The WAL after that has
// a change from cells to raw samples, a late sample, a repeated one and a trim.
it.each(['its snapshot', 'its WAL alone'])(
  'format version 2 opens whole from %s',
  async (source) => {
    const disk = diskOfFixture('format-2');
    const snapshot = disk.names.find((name) => name.startsWith('snapshot'));
    if (source === 'its WAL alone') await disk.remove(`/data/${snapshot}`);
    const open = await openStored(disk, JSON.parse(fs.readFileSync(CONFIG, 'utf8')));
    const layersOf = (path) =>
      ringsOf(open, path).map((layer) =>
        Object.entries(layer)
          .map(([timeSec, value]) => [Math.round((Number(timeSec) - T0) * 1000), value])
          .sort(([a], [b]) => a - b),
      );

    expect(open.logged).toEqual([]);
    // prettier-ignore
    expect(['door', 'orders', 'oven', 'meter'].map(layersOf)).toEqual([
    [[[2250, 1], [700_000, 0], [701_001, 1]]],
    [[[6000, 3], [7000, 1]]],
    [[[120_000, 451.3], [130_500, 452.123456789]], [[0, [450.1, 450.3, 900.4, 2]]]],
    [
      [[1_030_000, 54_321.006], [1_035_125, 0.5], [1_040_000, 54_321.007], [1_050_000, 54_321.008]],
      [
        [960_000, [54_321.003, 54_321.004, 54_321.003 + 54_321.004, 2]],
        [1_020_000, [54_321.005, 54_321.005, 54_321.005, 1]],
      ],
      [[0, [54_321.001, 54_321.002, 54_321.001 + 54_321.002, 2]]],
    ],
  ]);
  },
);
