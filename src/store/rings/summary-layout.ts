import { RUN_LENGTH } from '../../base/columns.js';
import type { Modifier } from '../modifiers.js';
import type { CellRetention } from '../retentions.js';
import type { Storage } from '../storage-types.js';
import { CellLayout } from './cell-layout.js';
import type { RingSpan } from './layout.js';
import type { Ring, SeriesWindow } from './ring.js';
import { spansOfDisjoint, Summaries } from './summaries.js';
import { SummaryRing, type Summary } from './summary-ring.js';
import { ValueRing } from './value-ring.js';

/**
 * `keep: summary`. Each sample is in exactly one ring, the finest whose window holds it. So a cell
 * of the finest ring can be overwritten without repairing any minimum or maximum, and no read can
 * count a sample twice.
 */
export class SummaryLayout extends CellLayout {
  readonly rings: readonly Ring[];
  readonly finest: ValueRing;
  private readonly summaries: Summaries;

  constructor([finest, ...coarser]: readonly CellRetention[], storage: Storage) {
    super(storage);
    this.finest = this.place(finest!, (byteOffset) => new ValueRing(finest!, storage, byteOffset));
    let finer: Ring = this.finest;
    const rings = coarser.map((layer) => {
      const ring = this.place(layer, (offset) => new SummaryRing(layer, storage, offset, finer));
      finer = ring;
      return ring;
    });
    this.summaries = new Summaries(rings);
    this.rings = [this.finest, ...rings];
  }

  override get hasSlowWrites(): boolean {
    return this.rings.slice(0, -1).some((ring) => ring.isLong);
  }

  overflows(series: SeriesWindow, timeSec: number, value: number): boolean {
    return this.overflowsRing(this.finest, series, timeSec, value);
  }

  advance(series: SeriesWindow, timeSec: number): void {
    this.summaries.advance(series, timeSec);
    this.advanceFinest(series, timeSec);
  }

  append(series: SeriesWindow, timeSec: number, value: number): void {
    const { finest } = this;
    const isNext = this.rings.length === 1 && timeSec - series.newestSec <= finest.stepSec;
    if (!isNext) this.advance(series, timeSec);
    finest.set(series, finest.cellAt(timeSec), value);
  }

  put(series: SeriesWindow, timeSec: number, value: number, modifier: Modifier): boolean {
    const { finest } = this;
    const { newestSec } = series;
    if (timeSec === newestSec || timeSec >= finest.windowStart(newestSec)) {
      finest.put(series, finest.cellAt(timeSec), value, modifier);
      return true;
    }
    this.summaries.addValue(series, timeSec, newestSec, value);
    return false;
  }

  spans(series: SeriesWindow, fromSec: number): RingSpan[] {
    const endSec = (this.finest.cellAt(series.newestSec) + 1) * this.finest.stepSec;
    return spansOfDisjoint(this.rings, series, fromSec, endSec);
  }

  private advanceFinest(series: SeriesWindow, timeSec: number): void {
    const ring = this.finest;
    const from = ring.cellAt(series.newestSec);
    const to = ring.cellAt(timeSec);
    const first = ring.firstHeld(series);
    const last = this.rings.length > 1 ? Math.min(from, to - ring.length) : -Infinity;
    if (last - first >= RUN_LENGTH) {
      this.evictMany(series, first, last, timeSec);
    } else {
      for (let cell = first; cell <= last; cell++) {
        const value = ring.get(series, cell);
        if (Number.isNaN(value)) continue;
        this.summaries.addValue(series, cell * ring.stepSec, timeSec, value);
      }
    }
    ring.clear(series, from + 1, to);
  }

  /** The fast path after a long gap. Finest cells that go to the same summary are added up first. */
  private evictMany(series: SeriesWindow, first: number, last: number, newestSec: number): void {
    const ring = this.finest;
    for (let cell = first; (cell = ring.nextFilled(series, cell, last)) <= last;) {
      const startSec = Math.max(cell * ring.stepSec, series.oldestSec);
      let count = Math.min(last - cell + 1, RUN_LENGTH);
      for (const next of this.summaries.rings) {
        const endSec = (next.cellAt(startSec) + 1) * next.stepSec;
        count = Math.min(count, Math.ceil(endSec / ring.stepSec) - cell);
      }
      const summary = summarize(ring.read(series, cell, count).columns.values, count);
      this.summaries.add(series, startSec, newestSec, summary);
      cell += count;
    }
  }
}

/** The first of the values must not be NaN. */
function summarize(values: Float64Array, length: number): Summary {
  let min = values[0]!;
  let max = min;
  let sum = 0;
  let count = 0;
  for (let index = 0; index < length; index++) {
    const value = values[index]!;
    if (Number.isNaN(value)) continue;
    if (value < min) min = value;
    if (value > max) max = value;
    sum += value;
    count++;
  }
  return { min, max, sum, count };
}
