// How a series' cells are read from outside the store, wherever they lie. Its rings stay private: a
// layer is named by its number, where 0 is the finest, and its cells leave as plain columns. Layer 0
// of a raw series has no cells: it is read through `sample-reading.ts`.
import { RUN_LENGTH, type CellRun } from '../base/columns.js';
import { floorTo } from '../base/time.js';
import type { Work } from '../base/work.js';
import { DISK_SUMMARIES, diskUntilMs, divide, shownExtent } from './disk/boundaries.js';
import { readSummaryCells, takeSealedCells } from './disk/cells.js';
import { layerOf, ringOf, type LayerSpan } from './layers.js';
import { STATE_LENGTH } from './rings/slabs.js';
import { Field } from './series-state.js';
import type { Series } from './series.js';

export type { LayerSpan };

/** The cells that a layer holds at present. Cell `n` starts at `n` steps after 1970. */
export interface CellRange {
  readonly stepSec: number;
  readonly first: number;
  readonly last: number;
}

/** Whether the series' values have no more digits than a Float. */
export function holdsFloats({ layout }: Series): boolean {
  return layout.storage.isFloat;
}

export function countLayers({ layout }: Series): number {
  return layout.rings.length + Number(layout.isRaw);
}

/**
 * Which layer to read for which time, the oldest first, for a read that starts at `fromSec`. No
 * sample is in two spans. A reader that will fold cells into steps of `foldSec` says so.
 * For a raw series, the spans cover only the time that has been summarized.
 */
export function layerSpans(series: Series, fromSec: number, foldSec = 0): LayerSpan[] {
  const extent = shownExtent(series);
  if (extent === undefined) {
    return series.spans(fromSec, foldSec).map(({ ring, stepSec, startSec, endSec }) => {
      return { layer: layerOf(series, ring), stepSec, startSec, endSec };
    });
  }
  const { coarse, finestFromMs } = divide(series, extent);
  const spans = coarse.filter(({ endSec }) => endSec > fromSec);
  if (series.layout.isRaw) return spans;
  const { stepSec } = series.scheme;
  const startSec = floorTo(finestFromMs / 1000, stepSec);
  spans.push({ layer: 0, stepSec, startSec, endSec: floorTo(series.newestSec, stepSec) + stepSec });
  return spans;
}

/**
 * Finds where the series end, from one index up to `limit`, that surely have the `layerSpans` of the
 * first. Also returns the earliest `openedMs` among them.
 */
export function findSameSpans(
  all: readonly Series[],
  index: number,
  limit: number,
): { end: number; openedMs: number } {
  const first = all[index]!;
  const { layout, scheme, extent, newestSec, oldestSec } = first;
  let { openedMs } = first;
  let end = index + 1;
  if (first.isDropped || layout.isRaw) return { end, openedMs };
  for (; end < limit; end++) {
    const next = all[end]!;
    if (next.layout !== layout || next.scheme !== scheme || next.isDropped) break;
    if (next.extent !== extent && !areAlike(next.extent, extent)) break;
    const { state } = next.slab;
    const own = next.index * STATE_LENGTH;
    if (state[own + Field.NEWEST] !== newestSec || state[own + Field.OLDEST] !== oldestSec) break;
    if (state[own + Field.OPENED]! < openedMs) openedMs = state[own + Field.OPENED]!;
  }
  return { end, openedMs };
}

/** Whether two extents are sure to divide their series' time in the same way. */
function areAlike(one: Series['extent'], other: Series['extent']): boolean {
  if (one?.summarizedToMs !== -Infinity || other?.summarizedToMs !== -Infinity) return false;
  return one.oldestMs === other.oldestMs && one.completeFromMs === other.completeFromMs;
}

/** The series has nothing from before this time. */
export function oldestSecOf(series: Series): number {
  const diskMs = shownExtent(series)?.oldestMs ?? Infinity;
  return Math.min(series.oldestSec, Math.floor(diskMs / 1000));
}

/** The cells of a layer that are in memory. */
export function cellRange(series: Series, layer: number): CellRange {
  const ring = ringOf(series, layer)!;
  const first = ring.firstHeld(series);
  return { stepSec: ring.stepSec, first, last: Math.max(ring.lastHeld(series), first - 1) };
}

/** The cell must be within the layer's `cellRange`. */
export function isFilled(series: Series, layer: number, cell: number): boolean {
  return ringOf(series, layer)!.isFilled(series, cell);
}

/**
 * Hands over a span's cells from `first` to `last` in runs, until `take` returns false. It leaves out
 * those that are lost during a pause. Returns false if `take` has stopped it.
 */
export function* scanCells(
  series: Series,
  span: LayerSpan,
  first: number,
  last: number,
  take: (run: CellRun) => unknown,
): Work<boolean> {
  const { layer, stepSec } = span;
  const stepMs = stepSec * 1000;
  while (!series.isDropped && first <= last) {
    const extent = layer > 0 ? undefined : shownExtent(series);
    const untilMs = layer === 0 ? diskUntilMs(series) : -Infinity;
    let length = Math.min(last - first + 1, RUN_LENGTH);
    if (extent && layer === DISK_SUMMARIES) {
      if (take(yield* readSummaryCells(series, extent, span, [first, length])) === false)
        return false;
    } else if (extent && first * stepMs < untilMs) {
      length = Math.min(length, Math.ceil(untilMs / stepMs) - first);
      const fromMs = Math.max(first * stepMs, divide(series, extent).finestFromMs);
      const range = { fromMs, toMs: (first + length) * stepMs };
      if (!(yield* takeSealedCells(series, extent, [first, length], range, take))) return false;
    } else {
      const ring = ringOf(series, layer);
      if (ring === undefined) return true;
      first = Math.max(first, ring.firstHeld(series));
      length = Math.min(Math.min(last, ring.cellAt(series.cellsUntilSec)) - first + 1, RUN_LENGTH);
      if (length <= 0) return true;
      if (take(ring.read(series, first, length)) === false) return false;
    }
    first += length;
    yield;
  }
  return true;
}

/** The time of the newest sample that is in a summary, or -Infinity. All raw samples are later. */
export function summarizedUntilMs(series: Series): number {
  if (!series.layout.isRaw || series.isDropped) return -Infinity;
  const extent = shownExtent(series);
  if (extent === undefined) return series.get(Field.SUMMARIZED_MS);
  const { coarse, finestFromMs } = divide(series, extent);
  return Math.min((coarse.at(-1)?.endSec ?? -Infinity) * 1000, finestFromMs) - 1;
}
