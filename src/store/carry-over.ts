// Moves a series' data into other layers, or another storage type, as far as those can hold it.
import type { CellRun } from './rings/cell-run.js';
import type { Layout, Track } from './rings/layout.js';
import { applyModifier, type Modifier } from './rings/modifiers.js';
import type { Ring } from './rings/ring.js';
import { SummaryRing } from './rings/summary-ring.js';
import { ValueRing } from './rings/value-ring.js';
import type { Series } from './series.js';

/** Where the data goes. Its cells hold leftovers. */
export interface Destination extends Track {
  readonly layout: Layout;
  readonly modifier: Modifier;
}

/** Returns how many filled cells were left behind, as too old or outside the type's range. */
export function carryOver(series: Series, to: Destination): number {
  const { rings } = to.layout;
  for (const ring of rings) {
    ring.clear(to, ring.firstCell(to.oldestSec, to.newestSec), ring.lastCell(to.newestSec));
  }
  // With summaries a sample is in one ring, the finest that holds its time.
  if (rings.some((ring) => ring instanceof SummaryRing)) return carry(series, to, rings, 0);
  // Without, it is in all of them. The coarsest reaches furthest, so it tells what is lost.
  return rings
    .map((ring) => carry(series, to, [ring], ring === rings[0] ? 0 : ring.stepSec))
    .at(-1)!;
}

function carry(series: Series, to: Destination, rings: readonly Ring[], foldSec: number): number {
  const startsSec = rings.map((ring) => ring.windowStart(to.newestSec));
  let lostCount = 0;
  for (const { ring, stepSec, startSec, endSec } of series.spans(-Infinity, foldSec)) {
    for (const run of series.cells(ring, ring.cellAt(startSec), Math.ceil(endSec / stepSec) - 1)) {
      for (let index = 0; index < run.length; index++) {
        if (Number.isNaN(run.columns.values[index])) continue;
        const timeSec = Math.max(run.startSec + index * stepSec, to.oldestSec);
        const target = rings[startsSec.findIndex((start) => timeSec >= start)];
        if (!target || !put(run, index, target, timeSec, to)) lostCount++;
      }
    }
  }
  return lostCount;
}

function put(run: CellRun, index: number, ring: Ring, timeSec: number, to: Destination): boolean {
  const { values, mins, maxs, sums, counts } = run.columns;
  const { storage } = to.layout;
  const cell = ring.cellAt(timeSec);
  if (ring instanceof SummaryRing) {
    if (!storage.holds(mins[index]!) || !storage.holds(maxs[index]!)) return false;
    const [min, max] = [storage.round(mins[index]!), storage.round(maxs[index]!)];
    ring.add(to, cell, { min, max, sum: counts ? sums[index]! : min, count: counts?.[index] ?? 1 });
  } else if (ring instanceof ValueRing) {
    // A summary becomes the one value that the modifier would have made of its samples.
    const columns = { last: values, first: values, avg: values, min: mins, max: maxs, sum: sums };
    const value = applyModifier(to.modifier, ring.get(to, cell), columns[to.modifier][index]!);
    if (!storage.holds(value)) return false;
    ring.put(to, cell, storage.round(value), 'last');
  }
  return true;
}
