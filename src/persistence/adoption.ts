// Stored series come back with the settings that they were stored with. This gives them today's.
import type { Scheme } from '../store/scheme.js';
import type { Series, SeriesSettings } from '../store/series.js';
import type { Store } from '../store/store.js';
import type { Work } from '../store/work.js';

export interface Adoption {
  /** The series whose layers or storage type changed. */
  carriedCount: number;
  /** Their filled cells that the new layers could not hold. */
  lostCellCount: number;
  /** The series that no scheme claims, and that keep their stored one. */
  keptCount: number;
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

export function* adopt(store: Store, claim: Claim): Work<Adoption> {
  const adoption = { carriedCount: 0, lostCellCount: 0, keptCount: 0 };
  for (const series of store.root.allSeries()) {
    yield;
    const scheme = claim(series, store);
    if (scheme === undefined) {
      adoption.keptCount++;
      store.catalog.retired.add(series.scheme);
      continue;
    }
    const { slab } = series;
    adoption.lostCellCount += store.resettle(series, settingsOf(series, scheme, store));
    if (series.slab !== slab) adoption.carriedCount++;
    store.setUnit(series, store.catalog.declarations.get(series.metric)?.unit);
  }
  return adoption;
}

function settingsOf(series: Series, scheme: Scheme, { catalog }: Store): SeriesSettings {
  const declared = catalog.declarations.get(series.metric) ?? {};
  const storage = declared.storage ?? scheme.storageOr(series.layout.storage.type);
  // Such as the built-in host metrics, which bring their own.
  const hasOwn = series.aggregation !== series.scheme.aggregation && !declared.scheme;
  const { aggregation = hasOwn ? series.aggregation : scheme.aggregation } = declared;
  return { scheme, layout: scheme.layoutOf(storage), aggregation };
}
