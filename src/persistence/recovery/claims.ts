// Which settings a stored series should have today.
import type { Work } from '../../base/work.js';
import type { Scheme } from '../../store/scheme.js';
import type { Series, SeriesSettings } from '../../store/series.js';
import { STORAGES } from '../../store/storage-types.js';
import type { Store } from '../../store/store.js';
import type { SetAside } from '../set-aside/set-aside.js';

/** Which scheme a series belongs to now, if any. */
export type Claim = (series: Series, store: Store) => Scheme | undefined;

/** Gives a series the scheme that a new one would get, but moves no series into the default scheme. */
export const claimByPath: Claim = (series, { catalog }) => {
  const { level, metric, scheme } = series;
  return (
    catalog.declarations.get(metric)?.scheme ??
    catalog.matching([...level.lineage.map(({ name }) => name), metric]) ??
    (scheme.name === catalog.defaultScheme.name ? catalog.defaultScheme : undefined)
  );
};

/** Visits each series that `claim` has a scheme for, with its settings of today. Yields between series. */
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

export function settingsOf(aside: SetAside, series: Series, scheme: Scheme): SeriesSettings {
  const declared = aside.store.catalog.declarations.get(series.metric) ?? {};
  // With `auto`, a series whose type was changed by mistake returns to the one that it had.
  const isAuto = scheme.storage === 'auto' && aside.has(series);
  const earlier = isAuto ? aside.entryOf(series).parts[0]?.storage : undefined;
  const { fitsFloat } = STORAGES[earlier ?? series.layout.storage.type];
  // `auto` never gives a whole type, which would cut the fractions of later samples.
  const storage = declared.storage ?? scheme.storageOr(fitsFloat ? 'Float' : 'Double');
  // Some series, such as the built-in host metrics, bring an aggregation of their own.
  const hasOwn = series.aggregation !== series.scheme.aggregation && !declared.scheme;
  const { aggregation = hasOwn ? series.aggregation : scheme.aggregation } = declared;
  const isDormant = series.layout.isDormant && scheme.diskSec > 0;
  return { scheme, layout: scheme.layoutOf(storage, isDormant), aggregation };
}
