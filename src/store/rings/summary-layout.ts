import type { Retention } from '../retentions.js';
import { RUN_LENGTH } from './cell-run.js';
import { Layout, type RingSpan, type Track } from './layout.js';
import type { Modifier } from './modifiers.js';
import type { Ring } from './ring.js';
import type { Storage } from './storage-types.js';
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

  overflows(track: Track, timeSec: number, value: number): boolean {
    return this.overflowsRing(this.finest, track, timeSec, value);
  }

  advance(track: Track, timeSec: number): void {
    // The coarsest goes first, so that each ring has made room before it is added to.
    for (let index = this.summaries.length - 1; index >= 0; index--) {
      this.advanceSummary(index, track, timeSec);
    }
    this.advanceFinest(track, timeSec);
  }

  append(track: Track, timeSec: number, value: number): void {
    const { finest } = this;
    const isNext = this.summaries.length === 0 && timeSec - track.newestSec <= finest.stepSec;
    if (!isNext) this.advance(track, timeSec);
    finest.set(track, finest.cellAt(timeSec), value);
  }

  put(track: Track, timeSec: number, value: number, modifier: Modifier): boolean {
    const { finest } = this;
    const { newestSec } = track;
    if (timeSec === newestSec || timeSec >= finest.windowStart(newestSec)) {
      finest.put(track, finest.cellAt(timeSec), value, modifier);
      return true;
    }
    loadSample(value);
    this.addMoving(0, track, timeSec, newestSec);
    return false;
  }

  spans(track: Track, fromSec: number): RingSpan[] {
    const { oldestSec, newestSec } = track;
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

  private advanceFinest(track: Track, timeSec: number): void {
    const ring = this.finest;
    const from = ring.cellAt(track.newestSec);
    const to = ring.cellAt(timeSec);
    const first = ring.firstCell(track.oldestSec, track.newestSec);
    const last = this.summaries.length > 0 ? Math.min(from, to - ring.length) : -Infinity;
    if (last - first >= RUN_LENGTH) {
      this.evictMany(track, first, last, timeSec);
    } else {
      for (let cell = first; cell <= last; cell++) {
        const value = ring.get(track, cell);
        if (Number.isNaN(value)) continue;
        loadSample(value);
        this.addMoving(0, track, cell * ring.stepSec, timeSec);
      }
    }
    ring.clear(track, from + 1, to);
  }

  /** The fast path after a long gap. Finest cells that go to the same summary are added up first. */
  private evictMany(track: Track, first: number, last: number, newestSec: number): void {
    const ring = this.finest;
    for (let cell = first; (cell = ring.nextFilled(track, cell, last)) <= last;) {
      const startSec = Math.max(cell * ring.stepSec, track.oldestSec);
      let count = Math.min(last - cell + 1, RUN_LENGTH);
      for (const next of this.summaries) {
        const endSec = (next.cellAt(startSec) + 1) * next.stepSec;
        count = Math.min(count, Math.ceil(endSec / ring.stepSec) - cell);
      }
      loadSamples(ring.read(track, cell, count).columns.values, count);
      this.addMoving(0, track, startSec, newestSec);
      cell += count;
    }
  }

  private advanceSummary(index: number, track: Track, timeSec: number): void {
    const ring = this.summaries[index]!;
    const { oldestSec, newestSec } = track;
    const oldLast = ring.lastCell(newestSec);
    const newFirst = ring.firstCell(oldestSec, timeSec);
    // What leaves the coarsest ring has nowhere to go.
    const last = index + 1 < this.summaries.length ? Math.min(oldLast, newFirst - 1) : -Infinity;
    let cell = ring.firstCell(oldestSec, newestSec);
    for (; (cell = ring.nextFilled(track, cell, last)) <= last; cell++) {
      ring.get(track, cell, moving);
      this.addMoving(index + 1, track, cell * ring.stepSec, timeSec);
    }
    ring.clear(track, Math.max(oldLast + 1, newFirst), ring.lastCell(timeSec));
  }

  /** Adds `moving` to the first summary ring from `index` on that holds its time, if any does. */
  private addMoving(index: number, track: Track, startSec: number, newestSec: number): void {
    // Where steps do not divide each other, a cell can start before the next ring's first.
    const timeSec = Math.max(startSec, track.oldestSec);
    for (; index < this.summaries.length; index++) {
      const ring = this.summaries[index]!;
      if (timeSec >= ring.windowStart(newestSec)) {
        ring.add(track, ring.cellAt(timeSec), moving);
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
