// What a start with a configuration would do to the stored series, for `check-config`.
import { existsSync } from 'node:fs';
import { quote, RingtreeError } from '../base/errors.js';
import { formatDuration, systemClock } from '../base/time.js';
import { finish } from '../base/work.js';
import type { Config } from '../config/config.js';
import { Volatile } from '../persistence/durability.js';
import { blockingDisk } from '../persistence/files/disk.js';
import { Folder } from '../persistence/files/folder.js';
import { claimByPath, forEachClaimed } from '../persistence/recovery/claims.js';
import { describeDeferred, planMemory } from '../persistence/recovery/memory-plan.js';
import { planFor, type Plan } from '../persistence/recovery/migration.js';
import { explain, recover } from '../persistence/recovery/opening.js';
import { describePostponed, longerRetention } from '../persistence/recovery/tier-migration.js';
import { SetAside } from '../persistence/set-aside/set-aside.js';
import { FolderShelf } from '../persistence/set-aside/shelf.js';
import type { SeriesSettings } from '../store/series.js';
import { Store } from '../store/store.js';
import { createLogger } from '../system/log.js';

/** Returns lines for people. It takes no lock and changes nothing, so a server may be running. */
export function previewOf(config: Config & { readonly dataDir: string }): string[] {
  const folder = new Folder(blockingDisk, config.dataDir);
  try {
    return existsSync(folder.path) && folder.hasData ? compare(folder, config) : ['none'];
  } catch (error) {
    const explained = explain(folder, error);
    if (!(explained instanceof RingtreeError)) throw explained;
    return [`Warning: not checked, as ${explained.message}`];
  }
}

function compare(folder: Folder, config: Config): string[] {
  const store = new Store({ ...config, clock: systemClock });
  const log = createLogger('error');
  const metadata = new Volatile();
  const { notes, tier } = finish(recover(folder, store, log)).restored;
  for (const [key, text] of notes) metadata.setNote(key, text);
  const aside = new SetAside(store, metadata, new FolderShelf(folder), log);

  const counts = new Map<string, number>();
  const count = (line: string): unknown => counts.set(line, (counts.get(line) ?? 0) + 1);
  const memory = finish(planMemory(aside, tier, claimByPath));
  finish(
    forEachClaimed(aside, aside.store.root.allSeries(), memory.claim, (series, settings) => {
      const plan = planFor(aside, series, settings);
      const schemeName = quote(settings.scheme.name);
      const keptSec = longerRetention(tier, series, settings);
      if (keptSec !== undefined) {
        const [before, after] = [keptSec, settings.scheme.diskSec].map(formatDuration);
        count(
          `Warning: # series of ${schemeName} go from ${before!} on disk to ${after!}; a start sets their older data aside`,
        );
      }
      if (plan === undefined && aside.entryOf(series).parts.length === 0) return;
      const change = plan
        ? `go from ${describe(series)} to ${describe(settings)}${outcomeOf(plan)}`
        : 'have data that stays set aside';
      count(`${plan?.losses.size ? 'Warning: ' : ''}# series of ${schemeName} ${change}`);
    }),
  );
  const lines = [...counts].map(([line, total]) => line.replace('#', String(total)));
  const { bytes, deferred } = memory;
  if (bytes > store.limits.memory) {
    lines.push(`Warning: the series need ${bytes} bytes, over limits.memory; a start would stop`);
  } else if (deferred.size > 0) {
    lines.push(`Warning: ${describeDeferred(memory)}`);
  }
  if (memory.postponed?.seriesCount) lines.push(`Warning: ${describePostponed(memory.postponed)}`);
  if (tier.set.bytes > tier.limitBytes) {
    lines.push(
      `Warning: the blocks take ${tier.set.bytes} bytes, over limits.disk; a start gives up the oldest samples for good`,
    );
  }
  return lines.length > 0 ? lines : [`${store.seriesCount} series, which keep their data as it is`];
}

function describe({ scheme, layout }: SeriesSettings): string {
  return `${scheme.layers} (${layout.storage.type})`;
}

function outcomeOf({ losses, parts }: Plan): string {
  if (losses.size > 0) {
    return ` and would lose ${[...losses].sort().join(', ')}; a start sets their data aside`;
  }
  return parts.length > 0 ? ' and get back what was set aside' : ' and keep all data';
}
