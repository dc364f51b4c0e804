// Gives the stored series today's settings, and tells the user what that has meant for their data.
import { RingtreeError } from '../../base/errors.js';
import type { Work } from '../../base/work.js';
import type { Series } from '../../store/series.js';
import { Cancelled } from '../../system/pace.js';
import type { BlockTier } from '../blocks/block-tier.js';
import type { Folder } from '../files/folder.js';
import type { Reporter } from '../reporter.js';
import type { SetAside } from '../set-aside/set-aside.js';
import { FolderShelf } from '../set-aside/shelf.js';
import { claimByPath, type Claim } from './claims.js';
import { describeDeferred, planMemory, type MemoryPlan } from './memory-plan.js';
import { migrate, type Migration } from './migration.js';
import { progressReporter, tooLarge } from './opening.js';
import { describePostponed } from './tier-migration.js';

/** Throws unless the series fit `limits.memory` with their new settings. Changes nothing. */
export function* checkMemory(
  folder: Folder,
  aside: SetAside,
  tier: BlockTier | undefined,
  claim: Claim,
): Work<MemoryPlan> {
  const { store } = aside;
  const plan = yield* planMemory(aside, tier, claim);
  if (plan.bytes > store.limits.memory) throw tooLarge(folder, store, String(plan.bytes));
  return plan;
}

/** Returns how many samples and cells the new layers or types could not hold. */
export function* applySettings(folder: Folder, aside: SetAside, plan: MemoryPlan): Work<number> {
  const { log, store } = aside;
  const onProgress = progressReporter(() => {
    log.info({}, 'carrying series into their new layers');
  });
  let migration: Migration;
  try {
    migration = yield* migrate(aside, plan, onProgress);
    // A series that has all of its data back can get the disk tier now.
    if (migration.restored > 0 && plan.tier) yield* migrate(aside, plan, onProgress);
  } catch (error) {
    if (error instanceof RingtreeError || error instanceof Cancelled) throw error;
    throw folder.error(
      `cannot take what the new settings would lose (${(error as Error).message}); nothing is ` +
        'lost; make room, or go back to the settings before',
    );
  }
  report(migration, FolderShelf.pathIn(folder), log);
  for (const { scheme } of plan.deferred) store.catalog.retired.add(scheme);
  if (plan.deferred.size > 0) {
    log.warn({ series: plan.deferred.size, bytes: plan.wantedBytes }, describeDeferred(plan));
  }
  if (plan.postponed?.seriesCount) log.warn({}, describePostponed(plan.postponed));
  if (migration.shortened > 0) {
    log.warn(
      { series: migration.shortened },
      'retention-on-disk is shorter than before; older data is hidden, and comes back with a longer ' +
        `one; to delete it for good, remove ${FolderShelf.pathIn(folder)}/settings-*`,
    );
  }
  return migration.lostCells;
}

/** Tells the catalog of the schemes that only stored series still have. */
export function* retireUnclaimed(
  { store, log }: SetAside,
  unsettled: readonly Series[],
  claim: Claim,
): Work {
  let count = 0;
  for (const series of unsettled) {
    if (series.isDropped) continue;
    const scheme = claim(series, store);
    if (scheme === undefined) {
      store.catalog.retired.add(series.scheme);
      count++;
    } else if (series.scheme === scheme.withoutDisk && scheme.diskSec > 0) {
      store.catalog.retired.add(series.scheme);
    }
    yield;
  }
  if (count === 0 || claim !== claimByPath) return;
  log.info({ series: count }, 'series that are not declared any more stay until they expire');
}

function report(migration: Migration, shelfPath: string, log: Reporter): void {
  const fields = { ...migration, losses: [...migration.losses] };
  if (migration.setAside > 0) {
    log.warn(
      fields,
      'the new layers or types cannot hold all data; it is set aside, and comes back with ' +
        `settings that can; to delete it for good, remove ${shelfPath}/settings-*`,
    );
  } else if (migration.restored > 0) {
    log.info(fields, 'series have new layers or types, and their data that was set aside is back');
  } else if (migration.series > 0) {
    log.info(fields, 'series have new layers or types');
  }
}
