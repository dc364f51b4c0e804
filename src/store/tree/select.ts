// cc-metric-store's way to read: levels by a selector, and samples at the metric's own step.
import { floorTo } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import { heldPeriod } from '../../engine/held-period.js';
import { openHolders, readRows } from '../../engine/read.js';
import { findSourceSeries } from '../../engine/source-series.js';
import { normalizeName } from '../../paths/path.js';
import { Grid } from '../../query/grid.js';
import type { Series } from '../series.js';
import type { Store } from '../store.js';
import type { Level } from './level.js';

/** For each depth a name, a group of names, or `*` for all. */
export type Selector = readonly (string | readonly string[])[];

/** Values from `startSec` on. NaN is a gap. */
export interface Samples {
  readonly startSec: number;
  readonly stepSec: number;
  readonly values: Float64Array;
  readonly isFloat: boolean;
}

/** Each level once, however often it is named. */
export function* selectLevels(root: Level, selector: Selector): Work<Level[]> {
  let levels = [root];
  for (const element of selector) {
    const next = new Set<Level>();
    for (const { children } of levels) {
      for (const name of element === '*' ? children.keys() : [element].flat()) {
        const child = children.get(normalizeName(name));
        if (child) next.add(child);
        yield;
      }
    }
    if (next.size === 0) return [];
    levels = [...next];
  }
  return levels;
}

/**
 * The metric over all of the levels, from `fromSec` up to but without `toSec`. Both are rounded
 * down to the step, and cut to what is held. Returns nothing if no level has the metric.
 */
export function* readSamples(
  store: Store,
  levels: readonly Level[],
  metric: string,
  fromSec: number,
  toSec: number,
): Work<Samples | undefined> {
  const sourceSeries: Series[] = [];
  for (const level of levels) {
    for (const series of yield* findSourceSeries(level, metric)) sourceSeries.push(series);
    yield;
  }
  const held = yield* heldPeriod(sourceSeries);
  if (held === undefined) return undefined;
  const source = yield* openHolders(
    sourceSeries,
    levels[0]!,
    { start: fromSec, end: toSec },
    store.clock,
  );
  const { isFloat } = source;
  const stepSec = source.stepSec();
  const limitSec = floorTo(toSec, stepSec);
  const startSec = Math.min(floorTo(Math.max(fromSec, held.start), stepSec), limitSec);
  const endSec = Math.min(limitSec, floorTo(held.end, stepSec) + stepSec);
  if (endSec <= startSec) return { startSec, stepSec, isFloat, values: new Float64Array() };
  const grid = new Grid({ start: startSec, end: endSec - 1 }, stepSec, store.limits);
  return { startSec, stepSec, isFloat, values: yield* readRows(source, grid, 'avg') };
}
