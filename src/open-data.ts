import { Archiver } from './archive/archiver.js';
import { loadCheckpointsOnce } from './archive/first-start.js';
import type { Config } from './config/config.js';
import type { StoreAppender } from './ingest/store-appender.js';
import type { DataFolder } from './persistence/data-folder.js';
import { Volatile } from './persistence/durability.js';
import type { Disk } from './persistence/files/disk.js';
import { ClockGuard } from './persistence/set-aside/clock-guard.js';
import { SetAside } from './persistence/set-aside/set-aside.js';
import { MemoryShelf } from './persistence/set-aside/shelf.js';
import type { Storage } from './persistence/storage.js';
import type { Store } from './store/store.js';
import type { Logger } from './system/log.js';
import { runPaced } from './system/pace.js';
import { archiveMetrics } from './telemetry/metrics/archive.js';
import { diskTierMetrics } from './telemetry/metrics/disk-tier.js';
import { clockMetrics, storageMetrics } from './telemetry/metrics/storage.js';
import type { Telemetry } from './telemetry/telemetry.js';

/** What looks after the store's data while the service runs. */
export interface OpenData {
  /** Undefined with `--memory-only`. */
  readonly folder: DataFolder | undefined;
  readonly archiver: Archiver | undefined;
  readonly clockGuard: ClockGuard;
}

interface DataParts {
  readonly store: Store;
  readonly appender: StoreAppender;
  readonly storage: Storage | undefined;
  readonly disk: Disk;
  readonly telemetry: Telemetry;
  readonly log: Logger;
  readonly isCancelled: (() => boolean) | undefined;
}

/**
 * Fills the store from the data folder, and at a first start from cc-metric-store's checkpoints.
 * From then on, the appender commits to that folder.
 */
export async function openData(config: Config, parts: DataParts): Promise<OpenData> {
  const { store, appender, storage, disk, telemetry, log, isCancelled } = parts;
  const folder = await storage?.open(store, { ...config, log, isCancelled });
  if (config.archive && !folder) log.warn('with --memory-only, no archive is written');
  const archiver =
    config.archive && folder && new Archiver(config.archive, store, folder, disk, log);
  const clockGuard = folder?.clockGuard ?? startClockGuardInMemory(store, log);
  if (folder) {
    appender.persistTo(archiver ?? folder, folder);
    await runPaced(appender.timeline.open(folder));
    telemetry.add(storageMetrics(folder));
    if (folder.upkeep) telemetry.add(diskTierMetrics(folder.tier, folder.upkeep));
  }
  if (archiver) telemetry.add(archiveMetrics(archiver));
  telemetry.add(clockMetrics(clockGuard));
  try {
    if (config.checkpoints)
      await loadCheckpointsOnce(config.checkpoints, appender, log, isCancelled);
  } catch (error) {
    await archiver?.stop();
    throw error;
  }
  return { folder, archiver, clockGuard };
}

function startClockGuardInMemory(store: Store, log: Logger): ClockGuard {
  const guard = new ClockGuard(new SetAside(store, new Volatile(), new MemoryShelf(store), log));
  guard.start();
  return guard;
}
