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
  return rings.map((ring) => carry(series, to, [ring], foldStep(series, ring))).at(-1)!;
}

/** Wider cells have had each write's own modifier, so they are the better source where they fit. */
function foldStep({ layout }: Series, target: Ring): number {
  return layout.rings.findLast((ring) => target.stepSec % ring.stepSec === 0)?.stepSec ?? 0;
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
        const cellEndSec = Math.min(run.startSec + (index + 1) * stepSec, endSec, to.newestSec + 1);
        const isKept =
          target &&
          (spread(run, index, target, [timeSec, cellEndSec], to) ??
            put(run, index, target, timeSec, to));
        if (!isKept) lostCount++;
      }
    }
  }
  return lostCount;
}

/**
 * Makes a summary as many values again, where a finer ring has room for them: its minimum, its
 * maximum, and the others all alike. Their times are made up, but each figure of the summary holds.
 */
function spread(
  { columns: { mins, maxs, sums, counts } }: CellRun,
  index: number,
  ring: Ring,
  [fromSec, toSec]: readonly [number, number],
  to: Destination,
): boolean | undefined {
  const count = counts?.[index] ?? 1;
  const first = ring.cellAt(fromSec);
  const room = ring.cellAt(toSec - 1) - first + 1;
  if (!(ring instanceof ValueRing) || count < 2 || count > room) return undefined;
  const { storage } = to.layout;
  const [min, max] = [mins[index]!, maxs[index]!];
  if (!storage.holds(min) || !storage.holds(max)) return false;
  let rest = sums[index]! - min - max;
  for (let n = 0; n < count; n++) {
    const share = Math.min(Math.max(rest / (count - n), min), max);
    const value = storage.round([min, max][n] ?? share);
    if (n >= 2) rest -= value;
    ring.put(to, first + Math.floor((n * room) / count), value, to.modifier);
  }
  return true;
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
