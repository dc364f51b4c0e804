// Carries data into a raw series. Raw samples stay as they are, a finest cell becomes a sample at
// its start, and coarser cells go to the summaries.
import { evictUntil, extendSummaries, putSample } from '../raw-writes.js';
import type { RawLayout } from '../rings/raw-layout.js';
import type { Summary } from '../rings/summary-ring.js';
import { toWholeSec } from '../sample-time.js';
import { Field } from '../series-state.js';
import type { Series } from '../series.js';
import { decimalOf, decimalSummary } from './decimals.js';
import { forEachFilled, roundSummary, summaryAt, valuesLike } from './filled-cells.js';

/** The second of the newest sample up to `untilSec` that a raw series would get from `series`. */
export function newestSampleSec(series: Series, untilSec: number): number {
  const { layout } = series;
  if (layout.isRaw) {
    const count = layout.samples.indexOf(series, (Math.floor(untilSec) + 1) * 1000);
    if (count > 0) return toWholeSec(layout.samples.timeAt(series, count - 1));
  } else {
    const { finest } = layout;
    for (let cell = finest.cellAt(untilSec); cell >= finest.firstHeld(series); cell--) {
      if (finest.isFilled(series, cell)) return cell * finest.stepSec;
    }
  }
  return Math.floor(untilSec);
}

/** Returns how many samples and filled cells were left behind. See `carryInto` for `isCoarser`. */
export function carryIntoRaw(
  series: Series,
  to: Series,
  layout: RawLayout,
  isCoarser: boolean,
): number {
  const target = new RawTarget(to, layout);
  const from = series.layout;
  const asDecimals = from.storage.isFloat && layout.storage.type === 'Double';
  const putValue = (timeMs: number, value: number): void => {
    target.putValue(timeMs, asDecimals ? decimalOf(value) : value);
  };
  const cellsUntilMs = from.isRaw ? series.get(Field.SUMMARIZED_MS) : Infinity;
  forEachFilled(series, series.spans(-Infinity), (run, index, { ring, endSec }) => {
    const startSec = run.startSec + index * run.stepSec;
    if (!from.isRaw && ring === from.finest) {
      const timeMs = isCoarser ? target.freeTimeIn(startSec, run.stepSec) : startSec * 1000;
      putValue(timeMs, run.columns.values[index]!);
      return;
    }
    const summary = summaryAt(run, index);
    const lastMs = Math.min(Math.min(startSec + run.stepSec, endSec) * 1000 - 1, cellsUntilMs);
    const firstMs = Math.max(startSec, series.oldestSec) * 1000;
    target.putSummary(firstMs, lastMs, asDecimals ? decimalSummary(summary) : summary);
  });
  if (from.isRaw) {
    for (let index = 0; index < from.samples.count(series); index++) {
      putValue(from.samples.timeAt(series, index), from.samples.valueAt(series, index));
    }
  }
  return target.lostCount;
}

/** A raw series that is being filled, the oldest data first. Its newest time is set already. */
class RawTarget {
  lostCount = 0;
  private readonly endMs: number;
  private readonly reachMs: number;

  constructor(
    private readonly series: Series,
    private readonly layout: RawLayout,
  ) {
    this.endMs = (series.newestSec + 1) * 1000;
    this.reachMs = layout.reach(series.newestSec) * 1000;
  }

  /** The start of a cell, or the moment after the last sample that lies in it. */
  freeTimeIn(startSec: number, stepSec: number): number {
    const { series, layout } = this;
    const index = layout.samples.indexOf(series, (startSec + stepSec) * 1000) - 1;
    const lastMs = index < 0 ? -Infinity : layout.samples.timeAt(series, index);
    return Math.min(Math.max(startSec * 1000, lastMs + 1), this.endMs - 1);
  }

  putValue(timeMs: number, value: number): void {
    const { series, layout } = this;
    const { samples, storage } = layout;
    if (timeMs >= this.endMs || !storage.holds(value)) {
      this.lostCount++;
      return;
    }
    const oldestMs = samples.isFull(series) ? samples.timeAt(series, 0) : Infinity;
    const outcome = putSample(series, layout, timeMs, storage.round(value), series.scheme.modifier);
    const hasLostOldest = oldestMs < this.reachMs && samples.timeAt(series, 0) > oldestMs;
    if (hasLostOldest || outcome === 'too-old' || outcome === 'out-of-range') this.lostCount++;
  }

  /** The summary's samples lie between `firstMs` and `lastMs`. */
  putSummary(firstMs: number, lastMs: number, summary: Summary): void {
    const { series, layout } = this;
    const { storage } = layout;
    const { min, max, count } = summary;
    lastMs = Math.min(lastMs, this.endMs - 1);
    if (firstMs > lastMs || !storage.holds(min) || !storage.holds(max)) {
      this.lostCount++;
    } else if (layout.rings.length === 0 && count === 1) {
      this.putValue(firstMs, min);
    } else if (firstMs < this.reachMs) {
      this.lostCount++;
    } else if (!this.spread(firstMs, lastMs, summary)) {
      evictUntil(series, layout, lastMs);
      extendSummaries(series, layout, lastMs);
      const rounded = roundSummary(summary, storage);
      layout.summaries.add(series, toWholeSec(firstMs), series.newestSec, rounded);
    }
  }

  /**
   * In a merge, the ring can have samples that are older than a summary, and adding the summary would
   * push them out. So it becomes as many samples again, at made-up times, if the ring has room.
   */
  private spread(firstMs: number, lastMs: number, summary: Summary): boolean {
    const { series, layout } = this;
    const { samples } = layout;
    const olderCount = samples.indexOf(series, lastMs + 1);
    if (olderCount === 0 || summary.count >= samples.length) return false;
    const fromMs = Math.max(firstMs, samples.timeAt(series, olderCount - 1) + 1);
    const roomMs = lastMs - fromMs + 1;
    if (roomMs < summary.count) return false;
    for (const [index, value] of valuesLike(summary, layout.storage).entries()) {
      this.putValue(fromMs + Math.floor((index * roomMs) / summary.count), value);
    }
    return true;
  }
}
