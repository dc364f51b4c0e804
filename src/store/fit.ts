// Whether other settings can hold all that a series has.
import type { CellRun } from '../base/columns.js';
import type { Layout } from './rings/layout.js';
import type { Ring } from './rings/ring.js';
import { SummaryRing } from './rings/summary-ring.js';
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
  const { rings } = series.layout;
  const { rings: targets } = settings.layout;
  for (const ring of rings) {
    const reaching = targets.filter((target) => periodOf(target) >= periodOf(ring));
    if (reaching.length === 0) losses.add('range');
    else if (!reaching.some((target) => divides(target, ring))) losses.add('resolution');
  }
  const haveCoarser = rings.length > 1 && targets.length > 1;
  if (haveCoarser && series.scheme.keep !== settings.scheme.keep) losses.add('summaries');
  return losses;
}

/** What the series' cells would lose at once. */
export function presentLossesOf(series: Series, settings: SeriesSettings): Set<Loss> {
  const losses = new Set<Loss>();
  if (hasSameCells(series, settings)) return losses;
  const { layout } = settings;
  if (!valuesFit(series, layout.storage)) losses.add('values');
  const startsSec = layout.rings.map((ring) => ring.windowStart(series.newestSec));
  const spans = series.spans(-Infinity);
  for (const { ring, stepSec, startSec, endSec } of spans) {
    for (const run of series.cells(ring, ring.cellAt(startSec), Math.ceil(endSec / stepSec) - 1)) {
      for (let index = 0; index < run.length; index++) {
        if (Number.isNaN(run.columns.values[index])) continue;
        const timeSec = Math.max(run.startSec + index * stepSec, series.oldestSec);
        const target = layout.rings[startsSec.findIndex((start) => timeSec >= start)];
        const loss = cellLoss(run, index, ring, target);
        if (loss) losses.add(loss);
      }
    }
  }
  // Rings of values overlap. Where two hand over, the finer one's oldest cells are not carried.
  const overlaps = series.scheme.keep === 'value' && spans.length > 1;
  if (overlaps && !keepsFinerRings(series.layout, layout)) losses.add('resolution');
  return losses;
}

function cellLoss(run: CellRun, index: number, ring: Ring, target?: Ring): Loss | undefined {
  if (target === undefined) return 'range';
  if (!divides(target, ring)) return 'resolution';
  const count = run.columns.counts?.[index] ?? 1;
  const hasRoom = target instanceof SummaryRing || count <= ring.stepSec / target.stepSec;
  return hasRoom ? undefined : 'summaries';
}

function valuesFit(series: Series, storage: Storage): boolean {
  const { layout, oldestSec, newestSec } = series;
  if (layout.storage === storage) return true;
  const fits = (value: number): boolean =>
    Number.isNaN(value) || (storage.holds(value) && storage.round(value) === value);
  for (const ring of layout.rings) {
    const first = ring.firstCell(oldestSec, newestSec);
    for (const { length, columns } of series.cells(ring, first, ring.lastCell(newestSec))) {
      const extremes = [columns.mins, columns.maxs];
      if (!extremes.every((column) => column.subarray(0, length).every(fits))) return false;
    }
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
