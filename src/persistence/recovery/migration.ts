// Stored series come back with the settings that they were stored with. This gives them today's,
// sets aside what those cannot hold, and brings back what earlier ones could not.
import type { Work } from '../../base/work.js';
import { lossesOf, presentLossesOf, type Loss } from '../../store/fit.js';
import { merge } from '../../store/merge.js';
import type { Scheme } from '../../store/scheme.js';
import { hasSameCells, type Series, type SeriesSettings } from '../../store/series.js';
import { STORAGES } from '../../store/storage-types.js';
import type { Store } from '../../store/store.js';
import { asMerged, type Copy } from '../set-aside/entries.js';
import type { SetAside } from '../set-aside/set-aside.js';

/** So much is set aside or merged between two syncs. */
const BATCH_BYTES = 16 * 1024 * 1024;

export interface Migration {
  /** The series whose layers or storage type changed. */
  series: number;
  /** Their filled cells that are too old for the new layers, or outside the new type's range. */
  lostCells: number;
  /** The series with data that stays set aside, and what their settings would cost that data. */
  setAside: number;
  readonly losses: Set<Loss>;
  /** The series that have all of their data back. */
  restored: number;
}

/** Which scheme a series belongs to now, if any. */
export type Claim = (series: Series, store: Store) => Scheme | undefined;

/** As for a new series, but that none moves into the default scheme. */
export const claimByPath: Claim = (series, { catalog }) => {
  const { level, metric, scheme } = series;
  return (
    catalog.declarations.get(metric)?.scheme ??
    catalog.matching([...level.lineage.map(({ name }) => name), metric]) ??
    (scheme.name === catalog.defaultScheme.name ? catalog.defaultScheme : undefined)
  );
};

/** What new settings mean for one series. */
export interface Plan {
  readonly losses: ReadonlySet<Loss>;
  /** For a series with data set aside: the copies that can be read, and what it was given since. */
  readonly copies: readonly Copy[];
  readonly added: Series | undefined;
  /** The data of both. */
  readonly parts: readonly Series[];
}

/** Each series that `claim` has a scheme for, with its settings of today. Yields between series. */
export function* forEachClaimed(
  aside: SetAside,
  claim: Claim,
  visit: (series: Series, settings: SeriesSettings) => void,
): Work {
  for (const series of aside.store.root.allSeries()) {
    const scheme = claim(series, aside.store);
    if (scheme) visit(series, settingsOf(aside, series, scheme));
    yield;
  }
}

/** Returns nothing if the series' data stays as it is. Changes nothing. */
export function planFor(
  aside: SetAside,
  series: Series,
  settings: SeriesSettings,
): Plan | undefined {
  const isSame = hasSameCells(series, settings);
  if (isSame && series.scheme.modifier === settings.scheme.modifier) return undefined;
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
export function* migrate(aside: SetAside, claim: Claim): Work<Migration> {
  const { store } = aside;
  const migration = { series: 0, lostCells: 0, setAside: 0, losses: new Set<Loss>(), restored: 0 };
  let batch: (() => void)[] = [];
  let batchBytes = 0;
  function* applyBatch(): Work {
    // What is set aside must be safe before the series loses it.
    yield* aside.shelf.sync();
    for (const apply of batch) {
      aside.ledger.inOneFrame(apply);
      yield;
    }
    [batch, batchBytes] = [[], 0];
  }

  const visits = forEachClaimed(aside, claim, (series, settings) => {
    store.setUnit(series, store.catalog.declarations.get(series.metric)?.unit);
    const plan = planFor(aside, series, settings);
    if (plan === undefined) {
      store.migrate(series, settings);
      return;
    }
    batch.push(prepare(aside, series, settings, plan, migration));
    batchBytes += Math.max(series.layout.bytes, settings.layout.bytes);
  });
  while (!visits.next().done) {
    yield;
    if (batchBytes < BATCH_BYTES) continue;
    yield* applyBatch();
    try {
      yield aside.ledger.sync();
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
    if (merged) store.replace(series, merged);
    else migration.lostCells += store.migrate(series, settings);
    aside.setEntry(series, { ...aside.entryOf(series), parts: kept });
  };
}

function settingsOf(aside: SetAside, series: Series, scheme: Scheme): SeriesSettings {
  const declared = aside.store.catalog.declarations.get(series.metric) ?? {};
  // With `auto`, a series whose type was changed by mistake returns to the one that it had.
  const isAuto = scheme.storage === 'auto' && aside.has(series);
  const earlier = isAuto ? aside.entryOf(series).parts[0]?.storage : undefined;
  const { fitsFloat } = STORAGES[earlier ?? series.layout.storage.type];
  // `auto` never gives a whole type, which would cut the fractions of later samples.
  const storage = declared.storage ?? scheme.storageOr(fitsFloat ? 'Float' : 'Double');
  // Such as the built-in host metrics, which bring their own.
  const hasOwn = series.aggregation !== series.scheme.aggregation && !declared.scheme;
  const { aggregation = hasOwn ? series.aggregation : scheme.aggregation } = declared;
  return { scheme, layout: scheme.layoutOf(storage), aggregation };
}
