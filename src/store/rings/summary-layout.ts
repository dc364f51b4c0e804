import { RUN_LENGTH } from '../../base/columns.js';
import type { Modifier } from '../modifiers.js';
import type { Retention } from '../retentions.js';
import type { Storage } from '../storage-types.js';
import { Layout, type RingSpan, type SeriesWindow } from './layout.js';
import type { Ring } from './ring.js';
import { SummaryRing, type Summary } from './summary-ring.js';
import { ValueRing } from './value-ring.js';

/** The summary on its way from one ring to the next. Shared, so that a write allocates nothing. */
const moving: Summary = { min: NaN, max: NaN, sum: NaN, count: 0 };

/**
 * `keep: summary`. Each sample is in exactly one ring, the finest whose window holds it: a cell is
 * added to the next ring at the moment it leaves its own. So a cell of the finest ring can be
 * overwritten without repairing any minimum or maximum, and no read can count a sample twice.
 */
export class SummaryLayout extends Layout {
  readonly rings: readonly Ring[];
  readonly finest: ValueRing;
  private readonly summaries: readonly SummaryRing[];

  constructor([finest, ...coarser]: readonly Retention[], storage: Storage) {
    super(storage);
    this.finest = this.place(finest!, (byteOffset) => new ValueRing(finest!, storage, byteOffset));
    let finer: Ring = this.finest;
    this.summaries = coarser.map((retention) => {
      const ring = this.place(
        retention,
        (offset) => new SummaryRing(retention, storage, offset, finer),
      );
      finer = ring;
      return ring;
    });
    this.rings = [this.finest, ...this.summaries];
  }

  override get hasSlowWrites(): boolean {
    return this.rings.slice(0, -1).some((ring) => ring.isLong);
  }

  overflows(series: SeriesWindow, timeSec: number, value: number): boolean {
    return this.overflowsRing(this.finest, series, timeSec, value);
  }

  advance(series: SeriesWindow, timeSec: number): void {
    // The coarsest goes first, so that each ring has made room before it is added to.
    for (let index = this.summaries.length - 1; index >= 0; index--) {
      this.advanceSummary(index, series, timeSec);
    }
    this.advanceFinest(series, timeSec);
  }

  append(series: SeriesWindow, timeSec: number, value: number): void {
    const { finest } = this;
    const isNext = this.summaries.length === 0 && timeSec - series.newestSec <= finest.stepSec;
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
    loadSample(value);
    this.addMoving(0, series, timeSec, newestSec);
    return false;
  }

  spans(series: SeriesWindow, fromSec: number): RingSpan[] {
    const { oldestSec, newestSec } = series;
    const spans: RingSpan[] = [];
    let endSec = (this.finest.cellAt(newestSec) + 1) * this.finest.stepSec;
    for (const ring of this.rings) {
      const startSec = ring.firstCell(oldestSec, newestSec) * ring.stepSec;
      if (startSec < endSec) spans.unshift({ ring, stepSec: ring.stepSec, startSec, endSec });
      endSec = Math.min(endSec, startSec);
      if (endSec <= Math.max(fromSec, oldestSec)) break;
    }
    return spans;
  }

  private advanceFinest(series: SeriesWindow, timeSec: number): void {
    const ring = this.finest;
    const from = ring.cellAt(series.newestSec);
    const to = ring.cellAt(timeSec);
    const first = ring.firstCell(series.oldestSec, series.newestSec);
    const last = this.summaries.length > 0 ? Math.min(from, to - ring.length) : -Infinity;
    if (last - first >= RUN_LENGTH) {
      this.evictMany(series, first, last, timeSec);
    } else {
      for (let cell = first; cell <= last; cell++) {
        const value = ring.get(series, cell);
        if (Number.isNaN(value)) continue;
        loadSample(value);
        this.addMoving(0, series, cell * ring.stepSec, timeSec);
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
      for (const next of this.summaries) {
        const endSec = (next.cellAt(startSec) + 1) * next.stepSec;
        count = Math.min(count, Math.ceil(endSec / ring.stepSec) - cell);
      }
      loadSamples(ring.read(series, cell, count).columns.values, count);
      this.addMoving(0, series, startSec, newestSec);
      cell += count;
    }
  }

  private advanceSummary(index: number, series: SeriesWindow, timeSec: number): void {
    const ring = this.summaries[index]!;
    const { oldestSec, newestSec } = series;
    const oldLast = ring.lastCell(newestSec);
    const newFirst = ring.firstCell(oldestSec, timeSec);
    // What leaves the coarsest ring has nowhere to go.
    const last = index + 1 < this.summaries.length ? Math.min(oldLast, newFirst - 1) : -Infinity;
    let cell = ring.firstCell(oldestSec, newestSec);
    for (; (cell = ring.nextFilled(series, cell, last)) <= last; cell++) {
      ring.get(series, cell, moving);
      this.addMoving(index + 1, series, cell * ring.stepSec, timeSec);
    }
    ring.clear(series, Math.max(oldLast + 1, newFirst), ring.lastCell(timeSec));
  }

  /** Adds `moving` to the first summary ring from `index` on that holds its time, if any does. */
  private addMoving(
    index: number,
    series: SeriesWindow,
    startSec: number,
    newestSec: number,
  ): void {
    // Where steps do not divide each other, a cell can start before the next ring's first.
    const timeSec = Math.max(startSec, series.oldestSec);
    for (; index < this.summaries.length; index++) {
      const ring = this.summaries[index]!;
      if (timeSec >= ring.windowStart(newestSec)) {
        ring.add(series, ring.cellAt(timeSec), moving);
        return;
      }
    }
  }
}

function loadSample(value: number): void {
  moving.min = moving.max = moving.sum = value;
  moving.count = 1;
}

/** The first of the values must not be NaN. */
function loadSamples(values: Float64Array, length: number): void {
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
  moving.min = min;
  moving.max = max;
  moving.sum = sum;
  moving.count = count;
}
