import { onTestFinished, vi } from 'vitest';
import { DataFolder } from '../../src/persistence/data-folder.js';
import { Folder } from '../../src/persistence/files/folder.js';
import { ringWindow } from '../../src/store/sample-reading.js';
import { runPaced } from '../../src/system/pace.js';
import { createLog } from './log.js';
import { createStore } from './store.js';

/** A store on a fake disk. Nothing is synced and no snapshot starts unless the test says so. */
export async function openStored(disk, file = {}, clock?, defaultLayers?, hasDiskTier = false) {
  if (!vi.isFakeTimers()) {
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    onTestFinished(() => void vi.useRealTimers());
  }
  const parts = createStore(file, clock, defaultLayers, hasDiskTier);
  const { log, logged } = createLog();
  const data = await DataFolder.open(new Folder(disk, '/data'), parts.store, {
    ...parts.config,
    log,
  });
  await data.checkpoints.idle;
  return {
    ...parts,
    data,
    logged,
    snapshot: () => runPaced(data.checkpoints.take()),
    /** As a route does it. Rejects unless the lines are acknowledged. */
    async write(lines) {
      data.check();
      parts.send(lines);
      await data.commit();
    },
  };
}

/** Everything that a store knows, as plain data by path. */
export function dump(store) {
  const entries = [...store.root.allSeries()].map((series) => {
    const { level, metric, unit, scheme, layout, aggregation } = series;
    const rings = layout.rings.map((ring) => {
      const cells = {};
      const runs = series.cells(ring, ring.firstHeld(series), ring.lastHeld(series));
      for (const { startSec, stepSec, length, columns } of runs) {
        const { values, mins, maxs, sums, counts } = columns;
        for (let i = 0; i < length; i++) {
          if (Number.isNaN(values[i])) continue;
          cells[startSec + i * stepSec] = counts
            ? [mins[i], maxs[i], sums[i], counts[i]]
            : values[i];
        }
      }
      return cells;
    });
    if (scheme.isRaw)
      rings.unshift(Object.fromEntries(samplesOf(series).map(([ms, value]) => [ms / 1000, value])));
    const settings = [scheme.text, layout.storage.type, aggregation];
    const state = series.saveState();
    return [level.pathTo(metric), { tags: level.tags, unit, settings, state, rings }];
  });
  return Object.fromEntries(entries);
}

/** A series' raw samples, each as its time in milliseconds and its value. */
export function samplesOf(series) {
  const samples = [];
  for (let fromMs = -Infinity; ; fromMs = samples.at(-1)[0] + 1) {
    const { timesMs, values } = ringWindow(series, { fromMs, toMs: Infinity }, 0, 0);
    if (values.length === 0) return samples;
    timesMs.forEach((timeMs, index) => samples.push([timeMs, values[index]]));
  }
}

/** The raw samples or filled cells of each of a series' rings, by their time. */
export const ringsOf = ({ store }, path) => dump(store)[path]?.rings;
