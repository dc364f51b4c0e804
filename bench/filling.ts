import path from 'node:path';
import { resolveConfig } from '#built/config/config.js';
import { LineWriter } from '#built/ingest/line-protocol/writer.js';
import { StoreAppender } from '#built/ingest/store-appender.js';
import { systemDisk } from '#built/persistence/files/disk.js';
import { Storage } from '#built/persistence/storage.js';
import { createStore } from '#built/service.js';
import { createLogger } from '#built/system/log.js';
import { reportOf, STEP_SEC, stepsAgo } from './workload.js';

/**
 * Makes a data folder whose series have so many steps up to `endSec`, and returns the settings that
 * open it. Sending those over HTTP would take minutes.
 */
export async function fillFolder(
  folder: string,
  settings: object,
  hosts: readonly string[],
  steps: number,
  endSec = stepsAgo(0),
): Promise<object> {
  const filled = { ...settings, 'data-dir': path.join(folder, `filled-${hosts.length}-${steps}`) };
  const config = resolveConfig(filled);
  const store = createStore(config);
  const storage = await Storage.lock(systemDisk, config.dataDir!);
  await storage.open(store, { ...config, log: createLogger('error') });
  const firstSec = endSec - (steps - 1) * STEP_SEC;
  const appender = new StoreAppender(store, { dropsUndeclared: false });
  const writer = new LineWriter(appender);
  await appender.write(function* (batch) {
    for (const host of hosts) yield* writer.write(batch, [reportOf(host, firstSec)]);
  });
  const nowMs = Date.now();
  for (const series of store.root.allSeries()) {
    for (let step = 1; step < steps; step++) {
      series.write(firstSec + step * STEP_SEC, Math.random() * 3000, 'last', nowMs);
    }
  }
  await storage.close();
  return filled;
}
