import path from 'node:path';
import { resolveConfig } from '#built/config/config.js';
import { TotalsWarmer } from '#built/engine/roll-up/warming.js';
import { systemDisk } from '#built/persistence/files/disk.js';
import { Storage } from '#built/persistence/storage.js';
import { createStore } from '#built/service.js';
import { Refusal } from '#built/base/refusal.js';
import { createLogger } from '#built/system/log.js';
import { runPaced } from '#built/system/pace.js';
import { STEP_SEC } from '../workload.js';

/** Samples a step apart, from `firstSec` on. */
export interface History {
  readonly paths: readonly string[][];
  readonly firstSec: number;
  readonly steps: number;
  valueAt(series: number, step: number): number;
}

/**
 * Makes a data folder as `ringtree import` would, step by step, but with no text to parse. Returns the
 * settings that open it.
 */
export async function fillTier(
  folder: string,
  settings: object,
  history: History,
): Promise<object> {
  const { paths, firstSec, steps } = history;
  const filled = { ...settings, 'data-dir': path.join(folder, `filled-${paths.length}-${steps}`) };
  const config = resolveConfig(filled);
  const store = createStore(config);
  const storage = await Storage.lock(systemDisk, config.dataDir!);
  const data = await storage.open(store, { ...config, log: createLogger('error') });
  const series = paths.map((segments, index) => {
    const made = store.writeAt(
      { path: segments },
      { timeSec: firstSec, value: history.valueAt(index, 0) },
      Date.now(),
    );
    if (made instanceof Refusal) throw made.toError();
    return made;
  });
  const { length } = series;
  const samples = {
    series,
    timesSec: new Float64Array(length),
    values: new Float64Array(length),
    length,
  };
  for (let step = 1; step < steps; step++) {
    samples.timesSec.fill(firstSec + step * STEP_SEC);
    for (let index = 0; index < length; index++)
      samples.values[index] = history.valueAt(index, step);
    const [refused] = store.writeAll(samples, Date.now());
    if (refused) throw refused[1].toError();
    await data.commit();
  }
  await runPaced(new TotalsWarmer(store).run());
  await runPaced(data.upkeep!.settle());
  await storage.close();
  return filled;
}
