// Carries data into a series whose finest layer is a ring of cells.
import { applyModifier } from '../modifiers.js';
import type { RingSpan } from '../rings/layout.js';
import type { Ring } from '../rings/ring.js';
import { SummaryRing, type Summary } from '../rings/summary-ring.js';
import { ValueRing } from '../rings/value-ring.js';
import { toWholeSec } from '../sample-time.js';
import type { Series } from '../series.js';
import { forEachFilled, roundSummary, summaryAt, valuesLike } from './filled-cells.js';

/** The time into which a cell's data may go, without its end. */
type Room = readonly [fromSec: number, toSec: number];

/**
 * Returns how many samples and filled cells were left behind. With `isInUse`, the target has data of
 * an earlier part of a merge, which a wide cell must not replace.
 */
export function carryIntoCells(series: Series, to: Series, isInUse: boolean): number {
  const rings: readonly Ring[] = to.layout.rings;
  // With summaries a sample is in one ring, the finest that holds its time.
  if (rings.some((ring) => ring instanceof SummaryRing)) {
    return carry(series, series.spans(-Infinity), to, rings, isInUse);
  }
  // Without, it is in all of them. The coarsest reaches furthest, so it tells what is lost.
  const lostCounts = rings.map((ring) => {
    const fromSec = ring === rings.at(-1) ? -Infinity : ring.windowStart(to.newestSec);
    return carry(series, series.spans(fromSec, foldStep(series, ring)), to, [ring], isInUse);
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
  to: Series,
  rings: readonly Ring[],
  isInUse: boolean,
): number {
  const { oldestSec, newestSec } = to;
  const startsSec = rings.map((ring) => ring.windowStart(newestSec));
  const ringFor = (timeSec: number): Ring | undefined =>
    timeSec > newestSec ? undefined : rings[startsSec.findIndex((start) => timeSec >= start)];
  let lostCount = 0;
  forEachFilled(series, spans, (run, index, { stepSec, endSec }) => {
    const timeSec = Math.max(run.startSec + index * stepSec, oldestSec);
    const target = ringFor(timeSec);
    if (target === undefined) {
      lostCount++;
      return;
    }
    const cellEndSec = Math.min(run.startSec + (index + 1) * stepSec, endSec, newestSec + 1);
    const avoids = isInUse && stepSec > target.stepSec && target instanceof ValueRing;
    const whole: Room = [timeSec, cellEndSec];
    const room = avoids ? emptyRoom(target, whole, to) : whole;
    const summary = summaryAt(run, index);
    if (!(spread(summary, target, room, to) ?? put(summary, target, room[0], to))) lostCount++;
  });
  const { layout } = series;
  if (!layout.isRaw) return lostCount;
  for (let index = 0; index < layout.samples.count(series); index++) {
    const timeSec = to.scheme.placeOf(toWholeSec(layout.samples.timeAt(series, index)));
    const value = layout.samples.valueAt(series, index);
    const target = ringFor(timeSec);
    const summary = { min: value, max: value, sum: value, count: 1 };
    if (target === undefined || !put(summary, target, timeSec, to)) lostCount++;
  }
  return lostCount;
}

/** The last run of empty cells in the room, or else its last cell. */
function emptyRoom(ring: Ring, [fromSec, toSec]: Room, to: Series): Room {
  const first = ring.cellAt(fromSec);
  let last = ring.cellAt(toSec - 1);
  while (last >= first && ring.isFilled(to, last)) last--;
  if (last < first) return [toSec - 1, toSec];
  let start = last;
  while (start > first && !ring.isFilled(to, start - 1)) start--;
  return [start * ring.stepSec, (last + 1) * ring.stepSec];
}

/**
 * Makes a summary as many values again, where a finer ring has room for them. Their times are made
 * up, but their minimum, maximum and sum are right. Returns nothing where there is no such room.
 */
function spread(
  summary: Summary,
  ring: Ring,
  [fromSec, toSec]: Room,
  to: Series,
): boolean | undefined {
  const { min, max, count } = summary;
  const first = ring.cellAt(fromSec);
  const room = ring.cellAt(toSec - 1) - first + 1;
  if (!(ring instanceof ValueRing) || count < 2 || count > room) return undefined;
  const { storage } = to.layout;
  if (!storage.holds(min) || !storage.holds(max)) return false;
  for (const [index, value] of valuesLike(summary, storage).entries()) {
    ring.put(to, first + Math.floor((index * room) / count), value, to.scheme.modifier);
  }
  return true;
}

/** Returns false if the values are outside the storage type's range. */
function put(summary: Summary, ring: Ring, timeSec: number, to: Series): boolean {
  const { min, max, sum, count } = summary;
  const { storage } = to.layout;
  const cell = ring.cellAt(timeSec);
  if (ring instanceof SummaryRing) {
    if (!storage.holds(min) || !storage.holds(max)) return false;
    ring.add(to, cell, roundSummary(summary, storage));
  } else if (ring instanceof ValueRing) {
    // A summary becomes the one value that the modifier would have made of its samples.
    const { modifier } = to.scheme;
    const avg = sum / count;
    const written = { last: avg, first: avg, avg, min, max, sum }[modifier];
    const value = applyModifier(modifier, ring.get(to, cell), written);
    if (!storage.holds(value)) return false;
    ring.put(to, cell, storage.round(value), 'last');
  }
  return true;
}
