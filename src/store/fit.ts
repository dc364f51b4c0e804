// Whether other settings can hold all that a series has.
import { forEachFilled } from './conversion/filled-cells.js';
import type { Layout } from './rings/layout.js';
import type { Ring } from './rings/ring.js';
import type { SampleRing } from './rings/sample-ring.js';
import { SummaryRing } from './rings/summary-ring.js';
import { toWholeSec } from './sample-time.js';
import type { SeriesLayout } from './scheme.js';
import { hasSameCells, type Series, type SeriesSettings } from './series.js';
import type { Storage } from './storage-types.js';

/** What new settings can cost. `values` are digits, signs and values outside a type's range. */
export type Loss = 'range' | 'resolution' | 'summaries' | 'values';

/**
 * What the series would lose, now or as it ages: an hour of data fits a layer of 48 minutes less
 * well with each sample that follows.
 */
export function lossesOf(series: Series, settings: SeriesSettings): Set<Loss> {
  const losses = presentLossesOf(series, settings);
  const { layout: from } = series;
  const { layout: to } = settings;
  const room = to.isRaw ? to.samples.length : 0;
  if (from.isRaw && from.samples.length > room) {
    losses.add(to.rings.length > 0 ? 'resolution' : 'range');
  }
  for (const ring of from.rings) {
    if (becomesSamples(from, ring, to) && ring.length <= room) continue;
    const reaching = to.rings.filter((target) => periodOf(target) >= periodOf(ring));
    if (reaching.length === 0) losses.add('range');
    else if (!reaching.some((target) => divides(target, ring))) losses.add('resolution');
  }
  const haveCoarser = hasCoarserLayers(from) && hasCoarserLayers(to);
  if (haveCoarser && series.scheme.keep !== settings.scheme.keep) losses.add('summaries');
  return losses;
}

/** What the series' samples and cells would lose at once. */
export function presentLossesOf(series: Series, settings: SeriesSettings): Set<Loss> {
  const losses = new Set<Loss>();
  if (hasSameCells(series, settings)) return losses;
  const { layout: from } = series;
  const { layout: to } = settings;
  if (!valuesFit(series, to.storage)) losses.add('values');
  const startsSec = to.rings.map((ring) => ring.windowStart(series.newestSec));
  const targetAt = (timeSec: number): Ring | undefined =>
    to.rings[startsSec.findIndex((start) => timeSec >= start)];
  const add = (loss: Loss | undefined): unknown => loss && losses.add(loss);

  // A raw layer keeps the newest samples. The older ones must find a cell like all other data.
  let overflow = countFinest(series) - (to.isRaw ? to.samples.length : 0);
  const spans = series.spans(-Infinity);
  forEachFilled(series, spans, (run, index, { ring }) => {
    if (becomesSamples(from, ring, to) && overflow-- <= 0) return;
    const timeSec = Math.max(run.startSec + index * run.stepSec, series.oldestSec);
    add(cellLoss(run.columns.counts?.[index] ?? 1, ring, targetAt(timeSec)));
  });
  if (from.isRaw) {
    for (let index = 0; index < overflow; index++) {
      const timeMs = from.samples.timeAt(series, index);
      add(sampleLoss(timeMs, targetAt(toWholeSec(timeMs))));
    }
  }
  // Rings of values overlap. Where two hand over, the finer one's oldest cells are not carried.
  const overlaps = series.scheme.keep === 'value' && spans.length > 1;
  if (overlaps && !keepsFinerRings(from, to)) losses.add('resolution');
  return losses;
}

function becomesSamples(from: SeriesLayout, ring: Ring, to: SeriesLayout): boolean {
  return to.isRaw && !from.isRaw && ring === from.finest;
}

function hasCoarserLayers({ isRaw, rings }: SeriesLayout): boolean {
  return rings.length > (isRaw ? 0 : 1);
}

/** How many samples, or filled cells, the finest layer has. */
function countFinest(series: Series): number {
  const { layout } = series;
  if (layout.isRaw) return layout.samples.count(series);
  let count = 0;
  const spans = series.spans(-Infinity).filter(({ ring }) => ring === layout.finest);
  forEachFilled(series, spans, () => count++);
  return count;
}

function cellLoss(count: number, ring: Ring, target: Ring | undefined): Loss | undefined {
  if (target === undefined) return 'range';
  if (!divides(target, ring)) return 'resolution';
  const hasRoom = target instanceof SummaryRing || count <= ring.stepSec / target.stepSec;
  return hasRoom ? undefined : 'summaries';
}

/** Only a sample at the very start of a cell keeps its time there. */
function sampleLoss(timeMs: number, target: Ring | undefined): Loss | undefined {
  if (target === undefined) return 'range';
  return timeMs % (target.stepSec * 1000) === 0 ? undefined : 'resolution';
}

function valuesFit(series: Series, storage: Storage): boolean {
  const { layout } = series;
  if (layout.storage === storage) return true;
  const fits = (value: number): boolean =>
    Number.isNaN(value) || (storage.holds(value) && storage.round(value) === value);
  for (const ring of layout.rings) {
    const runs = series.cells(ring, ring.firstHeld(series), ring.lastHeld(series));
    for (const { length, columns } of runs) {
      const extremes = [columns.mins, columns.maxs];
      if (!extremes.every((column) => column.subarray(0, length).every(fits))) return false;
    }
  }
  return !layout.isRaw || everySample(series, layout.samples, fits);
}

function everySample(
  series: Series,
  samples: SampleRing,
  test: (value: number) => boolean,
): boolean {
  for (let index = 0; index < samples.count(series); index++) {
    if (!test(samples.valueAt(series, index))) return false;
  }
  return true;
}

function keepsFinerRings({ rings }: Layout, { rings: targets }: Layout): boolean {
  return rings.slice(0, -1).every((ring, index) => {
    const target = targets[index];
    return target?.stepSec === ring.stepSec && target.length === ring.length;
  });
}

function divides(target: Ring, ring: Ring): boolean {
  return ring.stepSec % target.stepSec === 0;
}

function periodOf({ stepSec, length }: Ring): number {
  return stepSec * length;
}
