// How a series is read from outside the store. Its rings stay private: a layer is named by its
// number, where 0 is the finest, and its cells leave as plain columns. Layer 0 of a raw series
// has no cells: it is read with the functions for samples, at the end of this file.
import type { CellRun, Span } from '../base/columns.js';
import { layerOf, ringOf } from './layers.js';
import { Field } from './series-state.js';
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
  return layout.rings.length + Number(layout.isRaw);
}

/**
 * Which layer to read for which time, the oldest first, for a read that starts at `fromSec`. No
 * sample is in two spans. A reader that will fold cells into steps of `foldSec` says so.
 * For a raw series, the spans cover only the time that has been summarized.
 */
export function layerSpans(series: Series, fromSec: number, foldSec = 0): LayerSpan[] {
  return series.spans(fromSec, foldSec).map(({ ring, stepSec, startSec, endSec }) => {
    return { layer: layerOf(series, ring), stepSec, startSec, endSec };
  });
}

export function cellRange(series: Series, layer: number): CellRange {
  const ring = ringOf(series, layer)!;
  const first = ring.firstHeld(series);
  return { stepSec: ring.stepSec, first, last: Math.max(ring.lastHeld(series), first - 1) };
}

/** The cell must be within the layer's `cellRange`. */
export function isFilled(series: Series, layer: number, cell: number): boolean {
  return ringOf(series, layer)!.isFilled(series, cell);
}

/** The first filled cell from `first` to `last`, or else the cell after `last`. */
export function nextFilled(series: Series, layer: number, first: number, last: number): number {
  return ringOf(series, layer)!.nextFilled(series, first, last);
}

/** Reads the cells from `first` to `last` in runs, and leaves out those lost during a pause. */
export function readCells(
  series: Series,
  layer: number,
  first: number,
  last: number,
): Iterable<CellRun> {
  const ring = ringOf(series, layer);
  return ring ? series.cells(ring, first, last) : [];
}

/**
 * The fast path for `layerSpans` and `readCells`, for at most `RUN_LENGTH` cells: hands over the
 * finest cells from `fromSec` up to `toSec`. Returns false if a coarser layer has part of that time,
 * or if the series is raw.
 */
export function takeFinestCells(
  series: Series,
  fromSec: number,
  toSec: number,
  taker: { addValues(run: CellRun): void },
): boolean {
  if (series.isDropped) return true;
  const { layout, oldestSec, newestSec } = series;
  if (layout.isRaw) return false;
  const { finest: ring } = layout;
  const hasMovedOn = ring.windowStart(newestSec) > Math.max(fromSec, oldestSec);
  if (hasMovedOn && layout.rings.length > 1) return false;
  const first = Math.max(ring.cellAt(fromSec), ring.firstCell(oldestSec, newestSec));
  const last = Math.min(ring.cellAt(toSec - 1), ring.lastCell(newestSec));
  if (first <= last) taker.addValues(ring.read(series, first, last - first + 1));
  return true;
}

/** The time of the newest sample that is in a summary, or -Infinity. All raw samples are later. */
export function summarizedUntilMs(series: Series): number {
  return series.layout.isRaw && !series.isDropped ? series.get(Field.SUMMARIZED_MS) : -Infinity;
}

/** How many raw samples the series holds. A series of cells, or a dropped one, has none. */
export function countSamples(series: Series): number {
  const { layout } = series;
  return layout.isRaw && !series.isDropped ? layout.samples.count(series) : 0;
}

/**
 * The time of a raw sample, where index 0 is the oldest, or NaN if there is no such sample. Any write
 * can change the indexes, so after a pause a reader finds its place again with `indexOfSample`.
 */
export function sampleTimeMs(series: Series, index: number): number {
  const { layout } = series;
  const exists = index >= 0 && index < countSamples(series);
  return layout.isRaw && exists ? layout.samples.timeAt(series, index) : NaN;
}

/** The index of the first raw sample that is not earlier than `timeMs`, or else `countSamples`. */
export function indexOfSample(series: Series, timeMs: number): number {
  const { layout } = series;
  return layout.isRaw && !series.isDropped ? layout.samples.indexOf(series, timeMs) : 0;
}

/**
 * Copies at most `count` raw samples from `fromIndex` on to the start of the two columns. Returns how
 * many there were.
 */
export function copySamples(
  series: Series,
  fromIndex: number,
  count: number,
  timesMs: Float64Array,
  values: Float64Array,
): number {
  const { layout } = series;
  const copied = Math.min(count, countSamples(series) - fromIndex);
  if (!layout.isRaw || copied <= 0) return 0;
  layout.samples.copy(series, fromIndex, copied, timesMs, values);
  return copied;
}
