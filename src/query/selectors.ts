// cc-metric-store's way to read: levels by a selector, and samples at the metric's own step.
import type { Series } from '../store/series.js';
import type { Store } from '../store/store.js';
import { floorTo } from '../store/time.js';
import type { Level } from '../store/tree/level.js';
import { normalizeName } from '../store/tree/path.js';
import type { Work } from '../store/work.js';
import { Grid } from './grid.js';
import { heldPeriod } from './held-period.js';
import { findHolders } from './holders.js';
import { openHolders, readRows } from './read.js';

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
  const holders: Series[] = [];
  for (const level of levels) {
    for (const series of yield* findHolders(level, metric)) holders.push(series);
    yield;
  }
  const held = yield* heldPeriod(holders);
  if (held === undefined) return undefined;
  const source = yield* openHolders(
    holders,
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
