// Stored series come back with the settings that they were stored with. This gives them today's,
// sets aside what those cannot hold, and brings back what earlier ones could not.
import type { Work } from '../../base/work.js';
import { lossesOf, presentLossesOf, type Loss } from '../../store/fit.js';
import { merge } from '../../store/merge.js';
import { hasSameCells, type Series, type SeriesSettings } from '../../store/series.js';
import { asMerged, type Copy } from '../set-aside/entries.js';
import type { SetAside } from '../set-aside/set-aside.js';
import { settingsOf } from './claims.js';
import type { MemoryPlan } from './memory-plan.js';
import { longerRetention, movesToDisk, sealForSettings } from './tier-migration.js';

/** So much is set aside or merged between two syncs. */
const BATCH_BYTES = 16 * 1024 * 1024;

export interface Migration {
  /** The series whose layers or storage type changed. */
  series: number;
  /** Their samples and filled cells that are too old for the new layers, or outside the new type's range. */
  lostCells: number;
  /** The series with data that stays set aside, and what their settings would cost that data. */
  setAside: number;
  readonly losses: Set<Loss>;
  /** The series that have all of their data back. */
  restored: number;
  /** The series whose data on disk is shown for less long than it is kept. */
  shortened: number;
}

/** What new settings mean for one series. */
export interface Plan {
  readonly losses: ReadonlySet<Loss>;
  /** For a series with data set aside: the copies that can be read, and what it was given since. */
  readonly copies: readonly Copy[];
  readonly added: Series | undefined;
  /** The data of both. */
  readonly parts: readonly Series[];
}

/** Returns nothing if the series' data stays as it is. Changes nothing. */
export function planFor(
  aside: SetAside,
  series: Series,
  settings: SeriesSettings,
): Plan | undefined {
  const isSame = hasSameCells(series, settings);
  if (isSame && series.scheme.modifier === settings.scheme.modifier) return undefined;
  if (movesToDisk(aside, series, settings))
    return { losses: new Set(), copies: [], added: undefined, parts: [] };
  const stored = aside.entryOf(series).parts;
  const read = stored.map((copy) => aside.read(copy));
  const copies = stored.filter((_, index) => read[index]);
  if (copies.length === 0) {
    return { losses: lossesOf(series, settings), copies, added: undefined, parts: [] };
  }
  const added = aside.writtenSince(series, stored);
  const parts = [...read, added].filter((part) => part !== undefined);
  // Later parts were written under settings that may have been a mistake, so only their data counts.
  const losses = parts.flatMap((part, index) => [
    ...(index === 0 ? lossesOf : presentLossesOf)(part, settings),
  ]);
  return { losses: new Set(losses), copies, added, parts };
}

/** No write may come in between. Each series changes in one frame of the WAL. */
export function* migrate(
  aside: SetAside,
  { unsettled, claim, tier }: MemoryPlan,
  onProgress: () => void,
): Work<Migration> {
  const { store } = aside;
  const migration = {
    series: 0,
    lostCells: 0,
    setAside: 0,
    losses: new Set<Loss>(),
    restored: 0,
    shortened: 0,
  };
  let batch: (() => void)[] = [];
  let batchBytes = 0;
  function* applyBatch(): Work {
    // What is set aside must be safe before the series loses it.
    yield* aside.shelf.sync();
    for (const apply of batch) {
      aside.metadata.inOneFrame(apply);
      yield tier?.backlog;
    }
    [batch, batchBytes] = [[], 0];
  }

  for (const series of unsettled) {
    yield;
    onProgress();
    const scheme = claim(series, store);
    if (scheme === undefined || series.isDropped) continue;
    const settings = settingsOf(aside, series, scheme);
    store.setUnit(series, store.catalog.declarations.get(series.metric)?.unit);
    const plan = planFor(aside, series, settings);
    const keptSec = tier && longerRetention(tier, series, settings);
    if (keptSec !== undefined) {
      yield* tier!.retention.keep(scheme, keptSec);
      migration.shortened++;
    }
    if (plan === undefined) {
      sealForSettings(aside, series, settings, false);
      store.migrate(series, settings);
      yield tier?.backlog;
      continue;
    }
    batch.push(prepare(aside, series, settings, plan, migration));
    batchBytes += Math.max(series.layout.bytes, settings.layout.bytes);
    if (batchBytes < BATCH_BYTES) continue;
    yield* applyBatch();
    try {
      yield aside.metadata.sync();
    } catch {
      // The frames wait in memory, and whoever syncs the WAL next reports the failure.
    }
  }
  yield* applyBatch();
  return migration;
}

/** Writes what must be set aside, and returns the function that then changes the series. */
function prepare(
  aside: SetAside,
  series: Series,
  settings: SeriesSettings,
  { losses, copies, added, parts }: Plan,
  migration: Migration,
): () => void {
  const { store } = aside;
  const merged = parts.length > 0 ? merge(parts, settings) : undefined;
  const kept: Copy[] = [];
  if (losses.size > 0) {
    const unsaved = merged ? added : series;
    kept.push(...copies.map(asMerged), ...(unsaved ? [aside.put('settings', unsaved)] : []));
    for (const loss of losses) migration.losses.add(loss);
    migration.setAside++;
  } else if (merged) {
    migration.restored++;
  }
  if (!hasSameCells(series, settings)) migration.series++;
  return () => {
    const isMoved = movesToDisk(aside, series, settings);
    sealForSettings(aside, series, settings, merged !== undefined);
    if (merged) store.replace(series, merged);
    else if (isMoved) store.migrate(series, settings);
    else migration.lostCells += store.migrate(series, settings);
    aside.setEntry(series, { ...aside.entryOf(series), parts: kept });
  };
}
