import { RUN_LENGTH, type CellRun } from '../base/columns.js';
import { ceilTo } from '../base/time.js';
import { appendCell, writeCell } from './cell-writes.js';
import type { DiskExtent } from './disk/extent.js';
import type { Modifier } from './modifiers.js';
import { PastPhases } from './phase.js';
import { advanceTo, appendSample, trimSamples, writeSample } from './raw-writes.js';
import type { RingSpan } from './rings/layout.js';
import type { Ring } from './rings/ring.js';
import { STATE_LENGTH, type Block } from './rings/slabs.js';
import { toWholeMs } from './sample-time.js';
import { Field, SeriesState, type SeriesSettings, type WriteOutcome } from './series-state.js';
import type { TreeLevel } from './tree/tree-level.js';

export type { SeriesSettings };

/** Whether a series' memory means the same under both settings. */
export function hasSameCells(first: SeriesSettings, second: SeriesSettings): boolean {
  const [one, other] = [first.layout, second.layout];
  const isAlike = one.storage === other.storage && one.isDormant === other.isDormant;
  return isAlike && first.scheme.hasLayersOf(second.scheme);
}

/** A metric at a level. Only the store, and the replay of its WAL, may change it. */
export class Series extends SeriesState {
  /** Once true, the block belongs to another series: nothing may read or write it from here. */
  isDropped = false;
  unit: string | undefined = undefined;
  /** Its number in the data folder, if there is one. */
  id = 0;
  /** What it has in the disk tier, from the first sample that goes there. */
  extent: DiskExtent<Series> | undefined = undefined;

  /** The caller must then call `begin` or `restoreState`. */
  constructor(
    readonly level: TreeLevel<Series>,
    readonly metric: string,
    settings: SeriesSettings,
    block: Block,
  ) {
    super(settings, block);
  }

  /** `firstSec` is the time of the sample that the caller writes next. */
  begin(firstSec: number): void {
    const { layout } = this;
    const placedSec = this.scheme.placeOf(firstSec);
    this.restoreState([placedSec, placedSec, 0, 0, 0, firstSec, 0, -Infinity]);
    if (layout.isRaw) this.set(Field.SUMMARIZED_MS, -Infinity);
    else layout.begin(this, placedSec);
  }

  /** The same series at another place. They share their block, so this one must then be given up. */
  successorAt(level: TreeLevel<Series>, metric: string): Series {
    const successor = new Series(level, metric, this, this);
    successor.unit = this.unit;
    successor.id = this.id;
    successor.extent = this.extent;
    successor.pastPhases = this.pastPhases;
    return successor;
  }

  /** All that it knows beside its rings: the numbers of `Field`, and then its past phases. */
  saveState(): number[] {
    const { state } = this.slab;
    const own: number[] = [];
    for (let at = 0; at < STATE_LENGTH; at++) own.push(state[this.index * STATE_LENGTH + at]!);
    return this.pastPhases ? [...own, ...this.pastPhases.toNumbers()] : own;
  }

  restoreState(saved: readonly number[]): void {
    const { state } = this.slab;
    for (let at = 0; at < STATE_LENGTH; at++) state[this.index * STATE_LENGTH + at] = saved[at]!;
    const hasPhases = saved.length > STATE_LENGTH;
    this.pastPhases = hasPhases ? PastPhases.fromNumbers(saved.slice(STATE_LENGTH)) : undefined;
    this.revise();
  }

  /** A refused write changes nothing. `timeSec` may have a fraction. */
  write(timeSec: number, value: number, modifier: Modifier, nowMs: number): WriteOutcome {
    const { layout } = this;
    if (!layout.storage.holds(value)) return 'out-of-range';
    const rounded = layout.storage.round(value);
    return layout.isRaw
      ? writeSample(this, layout, timeSec, rounded, modifier, nowMs)
      : writeCell(this, layout, timeSec, rounded, modifier, nowMs);
  }

  /**
   * The fast path for `write`, for a sample that simply follows the newest. For any other it returns
   * false and changes nothing. Numbers come in their columns, as V8 would box them as arguments.
   */
  append(timesSec: Float64Array, values: Float64Array, at: number, nowMs: number): boolean {
    const { layout, writesUntilSeal } = this;
    if (writesUntilSeal === 0) return false;
    const isStored = layout.isRaw
      ? appendSample(this, layout, timesSec, values, at, nowMs)
      : this.scheme.isSteady && appendCell(this, layout, timesSec, values, at, nowMs);
    if (isStored && writesUntilSeal > 0) this.writesUntilSeal = writesUntilSeal - 1;
    return isStored;
  }

  /** Moves its ends out to these times, as writes would, but stores nothing. */
  extendTo(oldestSec: number, newestSec: number): void {
    const { layout } = this;
    if (layout.isRaw) {
      advanceTo(this, layout, newestSec);
    } else if (newestSec > this.newestSec) {
      layout.advance(this, newestSec);
      this.set(Field.NEWEST, newestSec);
      if (!this.scheme.hasFrequency) this.set(Field.ANCHOR, newestSec);
    }
    this.extendBack(oldestSec);
    this.revise();
  }

  /** The series has nothing in memory from before this time. */
  get heldFromSec(): number {
    const { layout } = this;
    const cellsFromSec = Math.max(this.oldestSec, layout.reach(this.newestSec));
    if (!layout.isRaw || this.cellsUntilSec > -Infinity) return cellsFromSec;
    const { samples } = layout;
    return samples.count(this) > 0 ? samples.timeAt(this, 0) / 1000 : this.newestSec;
  }

  /** Whether trimming to `timeSec` would leave nothing. */
  endsBefore(timeSec: number): boolean {
    const { layout } = this;
    const isLater = timeSec > this.newestSec;
    return isLater && (!layout.isRaw || toWholeMs(timeSec) > layout.samples.newestMs(this));
  }

  /** Deletes the data before `toSec`. A summary or a wide cell that reaches past it stays whole. */
  trim(toSec: number): void {
    const { layout, scheme } = this;
    this.revise();
    if (layout.isRaw) {
      trimSamples(this, layout, toWholeMs(toSec));
      return;
    }
    const oldestSec = scheme.placeOf(Math.min(ceilTo(toSec, scheme.stepSec), this.newestSec));
    this.set(Field.OLDEST, Math.max(this.oldestSec, oldestSec));
  }

  postponeExpiry(delayMs: number): void {
    this.set(Field.ARRIVED, this.arrivedMs + delayMs);
  }

  /** See `Layout.spans`. */
  spans(fromSec: number, foldSec = 0): RingSpan[] {
    return this.isDropped ? [] : this.layout.spans(this, fromSec, foldSec);
  }

  /** Reads the cells from `first` to `last` in runs, leaving out those lost during a pause. */
  *cells(ring: Ring, first: number, last: number): Generator<CellRun, void, undefined> {
    while (!this.isDropped) {
      first = Math.max(first, ring.firstHeld(this));
      const end = Math.min(last, ring.cellAt(this.cellsUntilSec)) + 1;
      const count = Math.min(end - first, RUN_LENGTH);
      if (count <= 0) return;
      yield ring.read(this, first, count);
      first += count;
    }
  }
}
