// Moves a series' data into other layers, or another storage type, as far as those can hold it.
import type { CellRun } from '../base/columns.js';
import { applyModifier, type Modifier } from './modifiers.js';
import type { Layout, RingSpan, SeriesWindow } from './rings/layout.js';
import type { Ring } from './rings/ring.js';
import { SummaryRing } from './rings/summary-ring.js';
import { ValueRing } from './rings/value-ring.js';
import type { Series } from './series.js';

/** Where the data goes. Its cells hold leftovers. */
export interface Destination extends SeriesWindow {
  readonly layout: Layout;
  readonly modifier: Modifier;
}

/** The time into which a cell's data may go, without its end. */
type Room = readonly [fromSec: number, toSec: number];

interface Target extends Destination {
  /** Whether it has data of an earlier part, which a wide cell must not replace. */
  readonly isInUse: boolean;
}

/**
 * Returns how many filled cells were left behind: as too old, as later than the destination's
 * newest time, or as outside the type's range.
 */
export function carryOver(series: Series, to: Destination): number {
  for (const ring of to.layout.rings) {
    ring.clear(to, ring.firstCell(to.oldestSec, to.newestSec), ring.lastCell(to.newestSec));
  }
  return carryAll(series, { ...to, isInUse: false });
}

/** Adds a series' data to that of another, whose ends must reach around it. */
export function carryInto(series: Series, to: Series): void {
  const { slab, index, layout, scheme, oldestSec, newestSec } = to;
  const { modifier } = scheme;
  carryAll(series, { slab, index, layout, modifier, oldestSec, newestSec, isInUse: true });
}

function carryAll(series: Series, to: Target): number {
  const { rings } = to.layout;
  // With summaries a sample is in one ring, the finest that holds its time.
  if (rings.some((ring) => ring instanceof SummaryRing)) {
    return carry(series, series.spans(-Infinity), to, rings);
  }
  // Without, it is in all of them. The coarsest reaches furthest, so it tells what is lost.
  const lostCounts = rings.map((ring) => {
    const fromSec = ring === rings.at(-1) ? -Infinity : ring.windowStart(to.newestSec);
    return carry(series, series.spans(fromSec, foldStep(series, ring)), to, [ring]);
  });
  return lostCounts.at(-1)!;
}

/** Wider cells have had each write's own modifier, so they are the better source where they fit. */
function foldStep({ layout }: Series, target: Ring): number {
  return layout.rings.findLast((ring) => target.stepSec % ring.stepSec === 0)?.stepSec ?? 0;
}

function carry(
  series: Series,
  spans: readonly RingSpan[],
  to: Target,
  rings: readonly Ring[],
): number {
  const startsSec = rings.map((ring) => ring.windowStart(to.newestSec));
  let lostCount = 0;
  for (const { ring, stepSec, startSec, endSec } of spans) {
    for (const run of series.cells(ring, ring.cellAt(startSec), Math.ceil(endSec / stepSec) - 1)) {
      for (let index = 0; index < run.length; index++) {
        if (Number.isNaN(run.columns.values[index])) continue;
        const timeSec = Math.max(run.startSec + index * stepSec, to.oldestSec);
        const target = rings[startsSec.findIndex((start) => timeSec >= start)];
        const cellEndSec = Math.min(run.startSec + (index + 1) * stepSec, endSec, to.newestSec + 1);
        if (target === undefined || timeSec > to.newestSec) {
          lostCount++;
          continue;
        }
        const avoids = to.isInUse && stepSec > target.stepSec && target instanceof ValueRing;
        const room: Room = avoids
          ? emptyRoom(target, [timeSec, cellEndSec], to)
          : [timeSec, cellEndSec];
        if (!(spread(run, index, target, room, to) ?? put(run, index, target, room[0], to))) {
          lostCount++;
        }
      }
    }
  }
  return lostCount;
}

/** The last run of empty cells in the room, or else its last cell. */
function emptyRoom(ring: Ring, [fromSec, toSec]: Room, to: Destination): Room {
  const first = ring.cellAt(fromSec);
  let last = ring.cellAt(toSec - 1);
  while (last >= first && ring.isFilled(to, last)) last--;
  if (last < first) return [toSec - 1, toSec];
  let start = last;
  while (start > first && !ring.isFilled(to, start - 1)) start--;
  return [start * ring.stepSec, (last + 1) * ring.stepSec];
}

/**
 * Makes a summary as many values again, where a finer ring has room for them: its minimum, its
 * maximum, and the others all alike. Their times are made up, but each figure of the summary holds.
 */
function spread(
  { columns: { mins, maxs, sums, counts } }: CellRun,
  index: number,
  ring: Ring,
  [fromSec, toSec]: Room,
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
