// The fixture is a folder as the first release with format version 3 wrote it. It never changes.
import fs from 'node:fs';
import { expect, it } from 'vitest';
import { diskOfFixture } from '../support/fake-disk.js';
import { range, T0 } from '../support/store.js';
import { minuteSamples, openTiered } from '../support/tiered.js';

const CONFIG = new URL('../fixtures/format-3/ringtree.json', import.meta.url);

const valueAt = (minute) => minute + 0.25;
const correctedAt = (lateMinute, value) => (minute) =>
  minute === lateMinute ? value : valueAt(minute);

// Its blocks have raw samples, cells, a late sample and the summaries of `old`. In its newer snapshot,
// `raw` has a tombstone and `idle` is dormant. The WAL after that has seals (1B), the move of the
// summaries of `moved` to disk (1C), its extent (1D), and a late sample of `cells`.
it.each(['newer', 'older'])('format version 3 opens whole from its %s snapshot', async (source) => {
  const disk = diskOfFixture('format-3');
  const newer = disk.names.filter((name) => name.startsWith('snapshot')).sort()[1];
  if (source === 'older') await disk.remove(`/data/${newer}`);
  const clock = { nowMs: (T0 + 9 * 86_400) * 1000 };
  const open = await openTiered(disk, JSON.parse(fs.readFileSync(CONFIG, 'utf8')), clock);

  expect(open.logged.filter(({ level }) => level > 30)).toEqual([]);
  expect(await open.samples('raw')).toEqual(minuteSamples(5, 60, correctedAt(20, -1)));
  expect(await open.samples('cells')).toEqual(minuteSamples(0, 60, correctedAt(10, -2)));
  expect(await open.samples('idle')).toEqual(minuteSamples(0, 100, valueAt));
  const dormant = [...open.store.root.allSeries()].filter(({ layout }) => layout.isDormant);
  expect(dormant.map(({ metric }) => metric)).toEqual(['idle']);
  for (const name of ['old', 'moved']) {
    const rows = (func) => open.rows(name, T0, T0 + 2399, 600, func);
    expect(await rows('min')).toEqual(range(4, (row) => valueAt(10 * row)));
    expect(await rows('max')).toEqual(range(4, (row) => valueAt(10 * row + 9)));
    expect(await rows('sum')).toEqual(range(4, (row) => 100 * row + 47.5));
  }
});
