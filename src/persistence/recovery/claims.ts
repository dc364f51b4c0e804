// Which settings a stored series should have today.
import type { Work } from '../../base/work.js';
import type { Declaration } from '../../store/catalog.js';
import type { Scheme } from '../../store/scheme.js';
import type { Series, SeriesSettings } from '../../store/series.js';
import { STORAGES } from '../../store/storage-types.js';
import type { Store } from '../../store/store.js';
import type { SetAside } from '../set-aside/set-aside.js';

const SERIES_PER_PAUSE = 64;

/** Which scheme a series belongs to now, if any. */
export type Claim = (series: Series, store: Store) => Scheme | undefined;

/** Gives a series the scheme that a new one would get, but moves no series into the default scheme. */
export const claimByPath: Claim = (series, { catalog }) => {
  const { level, metric, scheme } = series;
  return (
    catalog.declarations.get(metric)?.scheme ??
    (catalog.hasPatterns
      ? catalog.matching([...level.lineage.map(({ name }) => name), metric])
      : undefined) ??
    (scheme.name === catalog.defaultScheme.name ? catalog.defaultScheme : undefined)
  );
};

/**
 * The series that lack their settings or their unit of today, have no claim, or have data set aside.
 * At a usual start there are none, and this is then the only pass over all series.
 */
export function* findUnsettled(aside: SetAside, claim: Claim): Work<Series[]> {
  const { store } = aside;
  const asideIds = aside.listIds();
  const isSettled = (series: Series): boolean => {
    if (asideIds.has(series.id) || claim(series, store) !== series.scheme) return false;
    const declared = store.catalog.declarations.get(series.metric) ?? {};
    const { layout, aggregation } = settingsFor(series, series.scheme, declared);
    const { unit = series.unit } = declared;
    return layout === series.layout && aggregation === series.aggregation && unit === series.unit;
  };
  const unsettled: Series[] = [];
  let count = 0;
  for (const series of store.root.allSeries()) {
    if (!isSettled(series)) unsettled.push(series);
    if (++count % SERIES_PER_PAUSE === 0) yield;
  }
  return unsettled;
}

/** Visits each series that `claim` has a scheme for, with its settings of today. Yields between series. */
export function* forEachClaimed(
  aside: SetAside,
  list: Iterable<Series>,
  claim: Claim,
  visit: (series: Series, settings: SeriesSettings) => void,
): Work {
  for (const series of list) {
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
  return settingsFor(series, scheme, declared, earlier);
}

function settingsFor(
  series: Series,
  scheme: Scheme,
  declared: Declaration,
  present = series.layout.storage.type,
): SeriesSettings {
  const { fitsFloat } = STORAGES[present];
  // `auto` never gives a whole type, which would cut the fractions of later samples.
  const storage = declared.storage ?? scheme.storageOr(fitsFloat ? 'Float' : 'Double');
  // Some series, such as the built-in host metrics, bring an aggregation of their own.
  const hasOwn = series.aggregation !== series.scheme.aggregation && !declared.scheme;
  const { aggregation = hasOwn ? series.aggregation : scheme.aggregation } = declared;
  const isDormant = series.layout.isDormant && scheme.diskSec > 0;
  return { scheme, layout: scheme.layoutOf(storage, isDormant), aggregation };
}
