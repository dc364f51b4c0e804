// A series' layers as plain bytes, for snapshots and copies. A layer is named by its number, as in
// `reading.ts`, so that rings stay private to the store.
import { ringOf } from './layers.js';
import type { Ring } from './rings/ring.js';
import type { SampleRing } from './rings/sample-ring.js';
import type { Series, SeriesSettings } from './series.js';

export { SAMPLE_BYTES } from './rings/sample-ring.js';

/** Some of a layer's cells, from `first` to `last`. There are none if `last` is the smaller. */
export interface LayerCells {
  readonly layer: number;
  readonly stepSec: number;
  readonly first: number;
  readonly last: number;
}

/** Counts, clears, packs and unpacks the cells of one layer, for any series with its settings. */
export type CellPacker = Pick<Ring, 'packedBytes' | 'countAlike' | 'clear' | 'pack' | 'unpack'>;

export function cellPacker(settings: SeriesSettings, layer: number): CellPacker {
  return ringOf(settings, layer)!;
}

/** The cells that each layer holds at present, the finest first. A raw layer has no entry. */
export function heldCells(series: Series): LayerCells[] {
  const { isRaw, rings } = series.layout;
  return rings.map((ring, index) => {
    const first = ring.firstHeld(series);
    const last = Math.max(ring.lastHeld(series), first - 1);
    return { layer: index + Number(isRaw), stepSec: ring.stepSec, first, last };
  });
}

/** How many raw samples the series' ring holds. A series of cells, or a dropped one, has none. */
export function countSamples(series: Series): number {
  const { layout } = series;
  return layout.isRaw && !series.isDropped ? layout.samples.count(series) : 0;
}

/** The time of a sample in the ring, where index 0 is the oldest. Any write can change the indexes. */
export function sampleTimeMs(series: Series, index: number): number {
  return samplesOf(series).timeAt(series, index);
}

/** The index of the ring's first sample that is not earlier than `timeMs`, or else `countSamples`. */
export function indexOfSample(series: Series, timeMs: number): number {
  return series.isDropped ? 0 : samplesOf(series).indexOf(series, timeMs);
}

/** Copies raw samples into `bytes`, each as its time in milliseconds and its value. */
export function packSamples(
  series: Series,
  fromIndex: number,
  count: number,
  bytes: Uint8Array,
  at: number,
): void {
  samplesOf(series).pack(series, fromIndex, count, bytes, at);
}

/** Drops the raw samples outside `fromMs` to `toMs` (without it), and adds packed ones after them. */
export function unpackSamples(
  series: Series,
  kept: { readonly fromMs: number; readonly toMs: number },
  count: number,
  bytes: Uint8Array,
  at: number,
): void {
  const samples = samplesOf(series);
  samples.truncate(series, samples.indexOf(series, kept.toMs));
  samples.dropOldest(series, samples.indexOf(series, kept.fromMs));
  samples.unpack(series, count, bytes, at);
}

function samplesOf({ layout }: Series): SampleRing {
  if (!layout.isRaw) throw new Error('raw samples for a series that has no raw layer');
  return layout.samples;
}
