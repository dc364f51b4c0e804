import { ceilTo, leastCommonMultiple } from '../../base/time.js';
import type { Modifier } from '../modifiers.js';
import type { CellRetention } from '../retentions.js';
import type { Storage } from '../storage-types.js';
import { CellLayout } from './cell-layout.js';
import type { RingSpan } from './layout.js';
import type { Ring, SeriesWindow } from './ring.js';
import { ValueRing } from './value-ring.js';

/** `keep: value`. Every ring takes every write, and folds it in with the write's modifier. */
export class ValueLayout extends CellLayout {
  readonly rings: readonly ValueRing[];
  readonly finest: ValueRing;

  constructor(retentions: readonly CellRetention[], storage: Storage) {
    super(storage);
    this.rings = retentions.map((retention) =>
      this.place(retention, (byteOffset) => new ValueRing(retention, storage, byteOffset)),
    );
    this.finest = this.rings[0]!;
  }

  overflows(series: SeriesWindow, timeSec: number, value: number): boolean {
    return this.rings.some((ring) => this.overflowsRing(ring, series, timeSec, value));
  }

  advance(series: SeriesWindow, timeSec: number): void {
    for (const ring of this.rings) {
      ring.clear(series, ring.cellAt(series.newestSec) + 1, ring.cellAt(timeSec));
    }
  }

  append(series: SeriesWindow, timeSec: number, value: number): void {
    const { newestSec } = series;
    for (const ring of this.rings) {
      const cell = ring.cellAt(timeSec);
      if (timeSec - newestSec > ring.stepSec) ring.clear(series, ring.cellAt(newestSec) + 1, cell);
      ring.set(series, cell, value);
    }
  }

  put(series: SeriesWindow, timeSec: number, value: number, modifier: Modifier): boolean {
    const { newestSec } = series;
    for (const ring of this.rings) {
      if (timeSec === newestSec || timeSec >= ring.windowStart(newestSec)) {
        ring.put(series, ring.cellAt(timeSec), value, modifier);
      }
    }
    return true;
  }

  spans(series: SeriesWindow, fromSec: number, foldSec: number): RingSpan[] {
    const { oldestSec, newestSec } = series;
    // A wider cell was folded by the writer's modifier, which finer cells cannot reproduce.
    const finest = this.rings.findLastIndex((ring) => ring.stepSec <= foldSec);
    const rings = this.rings.slice(Math.max(finest, 0));
    const neededSec = Math.max(fromSec, oldestSec, Math.min(...rings.map(startOfWindow)));
    const coarsest = rings.findIndex((ring) => startOfWindow(ring) <= neededSec);

    const spans: RingSpan[] = [];
    let startSec = -Infinity;
    for (let index = coarsest; index >= 0; index--) {
      const ring = rings[index]!;
      const { stepSec } = ring;
      const finer = rings[index - 1];
      startSec = Math.max(startSec, ring.firstCell(oldestSec, newestSec) * stepSec);
      let endSec = (ring.cellAt(newestSec) + 1) * stepSec;
      if (finer) endSec = Math.min(endSec, ceilTo(startOfWindow(finer), handOverStep(finer, ring)));
      if (startSec < endSec) spans.push({ ring, stepSec, startSec, endSec });
      startSec = Math.max(startSec, endSec);
    }
    return spans;

    function startOfWindow(ring: Ring): number {
      return ring.windowStart(newestSec);
    }
  }
}

/** Rings hand over where both have a cell boundary, unless that wastes most of the finer one. */
function handOverStep(finer: Ring, coarser: Ring): number {
  const common = leastCommonMultiple(finer.stepSec, coarser.stepSec);
  return common <= (finer.length * finer.stepSec) / 2 ? common : coarser.stepSec;
}
