// Which part of a series is read from where. From the oldest to the newest, there can be coarser
// layers in memory, summaries on disk, samples on disk, and the finest ring.
import { ceilTo } from '../../base/time.js';
import { layerOf, type LayerSpan } from '../layers.js';
import { Field } from '../series-state.js';
import type { Series } from '../series.js';
import type { DiskExtent } from './extent.js';

/** The number of the layer that stands for the summaries on disk. */
export const DISK_SUMMARIES = -1;

/** Where a series with data on disk has it. */
export interface Division {
  /** What is only left as coarser cells, the oldest first. */
  readonly coarse: readonly LayerSpan[];
  /** From here on, the samples are read. */
  readonly finestFromMs: number;
}

const NO_SPANS: readonly LayerSpan[] = [];

/** The extent of a series whose data on disk is read. With the tier off, it is only kept. */
export function shownExtent({ extent, scheme, isDropped }: Series): DiskExtent<Series> | undefined {
  return extent !== undefined && scheme.diskSec > 0 && !isDropped ? extent : undefined;
}

/** The time of the finest ring's first sample or cell, or Infinity if it is empty. */
export function ringStartMs(series: Series): number {
  const { layout } = series;
  if (!layout.isRaw) return layout.finest.firstHeld(series) * layout.finest.stepSec * 1000;
  return layout.samples.count(series) > 0 ? layout.samples.timeAt(series, 0) : Infinity;
}

/** Samples before this time are read from the disk tier, and the others from the ring. */
export function diskUntilMs(series: Series): number {
  const extent = shownExtent(series);
  if (extent === undefined) return -Infinity;
  const untilMs = Math.max(extent.ringFromMs, Math.min(ringStartMs(series), extent.sealedMs + 1));
  return series.layout.isRaw ? untilMs : ceilTo(untilMs, series.scheme.stepSec * 1000);
}

/** Where a retention starts. As in a ring, it is counted back from the newest sample. */
export function retainedFromMs(
  { scheme, newestSec: ownNewestSec }: Series,
  retentionSec = scheme.diskSec,
  newestSec = ownNewestSec,
): number {
  const { stepSec } = scheme;
  return (Math.floor(newestSec / stepSec) - Math.ceil(retentionSec / stepSec) + 1) * stepSec * 1000;
}

export function divide(series: Series, extent: DiskExtent<Series>): Division {
  const ringMs = ringStartMs(series);
  const completeMs = Math.max(extent.completeFromMs, retainedFromMs(series));
  let fromMs = Math.min(Math.max(completeMs, extent.oldestMs), ringMs);
  let coarse = NO_SPANS;
  if (series.scheme.hasHistory && completeMs > series.oldestSec * 1000) {
    const layers = historySpans(series);
    const cut = layers.find(({ endSec }) => endSec * 1000 > completeMs);
    if (cut === undefined) {
      coarse = layers;
    } else if (completeMs > cut.startSec * 1000) {
      // A summary cannot be split, so the samples take over at its end.
      const endSec = Math.min(ceilTo(completeMs / 1000, cut.stepSec), cut.endSec);
      coarse = [...layers.slice(0, layers.indexOf(cut)), { ...cut, endSec }];
      fromMs = Math.min(endSec * 1000, historyUntilMs(series));
    } else {
      coarse = layers.slice(0, layers.indexOf(cut));
    }
  }
  if (extent.summarizedToMs <= fromMs) return { coarse, finestFromMs: fromMs };

  const onDisk = extent.summarySpans.flatMap(({ stepSec, startSec, endSec }, index) => {
    // Samples that were added before the oldest summary are shown as more of those.
    const firstSec = Math.max(Math.floor(fromMs / 1000), index === 0 ? -Infinity : startSec);
    return firstSec < endSec ? { layer: DISK_SUMMARIES, stepSec, startSec: firstSec, endSec } : [];
  });
  return { coarse: [...coarse, ...onDisk], finestFromMs: extent.summarizedToMs };
}

/** The spans of the layers in memory behind the finest, the oldest first. */
export function historySpans(series: Series): LayerSpan[] {
  return series
    .spans(-Infinity)
    .map(({ ring, ...span }) => ({ ...span, layer: layerOf(series, ring) }))
    .filter(({ layer }) => layer > 0);
}

/** Behind a raw layer, the summaries end within a second. Otherwise their spans say where. */
export function historyUntilMs(series: Series): number {
  return series.layout.isRaw ? series.get(Field.SUMMARIZED_MS) + 1 : Infinity;
}
