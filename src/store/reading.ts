// How a series is read from outside the store. Its rings stay private: a layer is named by its
// number, where 0 is the finest, and its cells leave as plain columns.
import type { CellRun, Span } from '../base/columns.js';
import type { Series } from './series.js';

/** The time for which a read takes its cells from one layer. */
export interface LayerSpan extends Span {
  readonly layer: number;
}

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
  return layout.rings.length;
}

/**
 * Which layer to read for which time, the oldest first, for a read that starts at `fromSec`. No
 * sample is in two spans. A reader that will fold cells into steps of `foldSec` says so.
 */
export function layerSpans(series: Series, fromSec: number, foldSec = 0): LayerSpan[] {
  const { rings } = series.layout;
  return series.spans(fromSec, foldSec).map(({ ring, stepSec, startSec, endSec }) => {
    return { layer: rings.indexOf(ring), stepSec, startSec, endSec };
  });
}

export function cellRange({ layout, oldestSec, newestSec }: Series, layer: number): CellRange {
  const ring = layout.rings[layer]!;
  const first = ring.firstCell(oldestSec, newestSec);
  return { stepSec: ring.stepSec, first, last: ring.lastCell(newestSec) };
}

/** The cell must be within the layer's `cellRange`. */
export function isFilled(series: Series, layer: number, cell: number): boolean {
  return series.layout.rings[layer]!.isFilled(series, cell);
}

/** The first filled cell from `first` to `last`, or else the cell after `last`. */
export function nextFilled(series: Series, layer: number, first: number, last: number): number {
  return series.layout.rings[layer]!.nextFilled(series, first, last);
}

/** Reads the cells from `first` to `last` in runs, and leaves out those lost during a pause. */
export function readCells(
  series: Series,
  layer: number,
  first: number,
  last: number,
): Iterable<CellRun> {
  const ring = series.layout.rings[layer];
  return ring ? series.cells(ring, first, last) : [];
}

/**
 * The fast path for `layerSpans` and `readCells`, for at most `RUN_LENGTH` cells: hands over the
 * finest cells from `fromSec` up to `toSec`. Returns false if a coarser layer has part of that time.
 */
export function takeFinestCells(
  series: Series,
  fromSec: number,
  toSec: number,
  taker: { addValues(run: CellRun): void },
): boolean {
  if (series.isDropped) return true;
  const { layout, oldestSec, newestSec } = series;
  const { finest: ring } = layout;
  const hasMovedOn = ring.windowStart(newestSec) > Math.max(fromSec, oldestSec);
  if (hasMovedOn && layout.rings.length > 1) return false;
  const first = Math.max(ring.cellAt(fromSec), ring.firstCell(oldestSec, newestSec));
  const last = Math.min(ring.cellAt(toSec - 1), ring.lastCell(newestSec));
  if (first <= last) taker.addValues(ring.read(series, first, last - first + 1));
  return true;
}
