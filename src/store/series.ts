import { RUN_LENGTH, type CellRun } from '../base/columns.js';
import { floorTo } from '../base/time.js';
import { carryOver } from './carry-over.js';
import type { Modifier } from './modifiers.js';
import { PastPhases, rowOfTick, startsNewPhase } from './phase.js';
import type { Layout, RingSpan, SeriesWindow } from './rings/layout.js';
import type { Ring } from './rings/ring.js';
import { STATE_LENGTH, type Block, type Slab } from './rings/slabs.js';
import type { Samples } from './samples.js';
import type { Aggregation, Scheme } from './scheme.js';
import type { Level } from './tree/level.js';

export type WriteOutcome = 'stored' | 'summarized' | 'too-old' | 'out-of-range';

/** What a series is made with, beside its place in the tree. */
export interface SeriesSettings {
  readonly scheme: Scheme;
  readonly layout: Layout;
  readonly aggregation: Aggregation;
}

/** Whether a series' cells mean the same under both settings. */
export function hasSameCells(first: SeriesSettings, second: SeriesSettings): boolean {
  return first.scheme.hasLayersOf(second.scheme) && first.layout.storage === second.layout.storage;
}

// A series' numbers in its slab's `state`. As fields, V8 would box each of them on the heap.
const NEWEST = 0;
const OLDEST = 1;
const WRITES = 2;
const ARRIVED = 3;
const OPENED = 4;
/** With a frequency, the anchor of the phase. Without, the exact time of the newest sample. */
const ANCHOR = 5;
const SHORT_INTERVAL = 6;
/** The finest cells before this time are in the archive, if there is one. */
const ARCHIVED = 7;
/** Snapshots hold them in this order. */
const OWN_NUMBERS = 8;

/** Longer intervals, in cells, show in the ring itself and need no measuring. */
const MAX_SHORT_INTERVAL = 1.8;

/** A metric at a level. */
export class Series implements SeriesWindow {
  // These five change only in `settle` and `moveTo`.
  slab: Slab;
  index: number;
  layout: Layout;
  scheme: Scheme;
  aggregation: Aggregation;
  /** Once true, the block belongs to another series: nothing may read or write it from here. */
  isDropped = false;
  unit: string | undefined = undefined;
  /** Its number in the data folder, if there is one. */
  id = 0;
  private pastPhases: PastPhases | undefined = undefined;

  /** The caller must then call `begin` or `restoreState`. */
  constructor(
    readonly level: Level,
    readonly metric: string,
    settings: SeriesSettings,
    block: Block,
  ) {
    this.slab = block.slab;
    this.index = block.index;
    this.layout = settings.layout;
    this.scheme = settings.scheme;
    this.aggregation = settings.aggregation;
  }

  get newestSec(): number {
    return this.get(NEWEST);
  }

  /** The earliest time ever stored, which the rings may have passed since. */
  get oldestSec(): number {
    return this.get(OLDEST);
  }

  get writeCount(): number {
    return this.get(WRITES);
  }

  /** When, by the clock, the last sample was stored. */
  get arrivedMs(): number {
    return this.get(ARRIVED);
  }

  /** When, by the clock, the newest cell of the finest ring got its first sample. */
  get openedMs(): number {
    return this.get(OPENED);
  }

  /** A running average of the intervals shorter than two cells, or 0 before there was one. */
  get shortIntervalSec(): number {
    return this.get(SHORT_INTERVAL);
  }

  /** When the newest sample was due, by the series' phase. */
  get newestTickSec(): number {
    const anchorSec = this.get(ANCHOR);
    return (
      this.newestSec + (this.scheme.hasFrequency ? anchorSec - this.scheme.placeOf(anchorSec) : 0)
    );
  }

  /** Where the finest cells start that are not archived. It is after `newestSec` if all are. */
  get unarchivedSec(): number {
    const { finest } = this.layout;
    const firstSec = finest.firstCell(this.oldestSec, this.newestSec) * finest.stepSec;
    return Math.max(firstSec, this.get(ARCHIVED));
  }

  /** Only the store calls this. */
  markArchived(): void {
    const { finest } = this.layout;
    this.set(ARCHIVED, (finest.cellAt(this.newestSec) + 1) * finest.stepSec);
  }

  /** `firstSec` is the time of the sample that the caller writes next. */
  begin(firstSec: number): void {
    const placedSec = this.scheme.placeOf(firstSec);
    this.restoreState([placedSec, placedSec, 0, 0, 0, firstSec, 0, -Infinity]);
    this.layout.begin(this, placedSec);
  }

  /** All that it knows beside its cells: its numbers in their order, and then its past phases. */
  saveState(): number[] {
    const own: number[] = [];
    for (let field = 0; field < OWN_NUMBERS; field++) own.push(this.get(field));
    return this.pastPhases ? [...own, ...this.pastPhases.toNumbers()] : own;
  }

  restoreState(state: readonly number[]): void {
    for (let field = 0; field < OWN_NUMBERS; field++) this.set(field, state[field]!);
    const hasPhases = state.length > OWN_NUMBERS;
    this.pastPhases = hasPhases ? PastPhases.fromNumbers(state.slice(OWN_NUMBERS)) : undefined;
  }

  /**
   * Takes on other settings, and moves into `block` if their cells differ. Returns how many filled
   * cells it had to leave behind, as it does all after `untilSec`. Only the store calls this.
   */
  settle(settings: SeriesSettings, block: Block | undefined, untilSec = Infinity): number {
    const { scheme, layout } = settings;
    let lostCount = 0;
    if (block) {
      const state = this.saveState();
      const newestSec = (state[NEWEST] = scheme.placeOf(Math.min(this.newestSec, untilSec)));
      const oldestSec = (state[OLDEST] = Math.min(scheme.placeOf(this.oldestSec), newestSec));
      const { modifier, stepSec, hasFrequency } = scheme;
      lostCount = carryOver(this, { ...block, layout, modifier, oldestSec, newestSec });
      // A phase belongs to its step.
      if (stepSec !== this.scheme.stepSec || hasFrequency !== this.scheme.hasFrequency) {
        if (this.scheme.hasFrequency) state[ANCHOR] = this.newestSec;
        state[SHORT_INTERVAL] = 0;
        state.length = OWN_NUMBERS;
      }
      if (untilSec < this.newestSec) {
        state[ANCHOR] = newestSec;
        state.length = OWN_NUMBERS;
      }
      this.moveTo(settings, block);
      this.restoreState(state);
    } else {
      this.moveTo(settings, this);
    }
    return lostCount;
  }

  /** Takes on settings and a block without any of its data. Only the store calls this. */
  moveTo({ scheme, layout, aggregation }: SeriesSettings, { slab, index }: Block): void {
    this.slab = slab;
    this.index = index;
    this.layout = layout;
    this.scheme = scheme;
    this.aggregation = aggregation;
  }

  /** Moves its ends out to these times, as writes would, but stores nothing. */
  extendTo(oldestSec: number, newestSec: number): void {
    if (newestSec > this.newestSec) {
      this.layout.advance(this, newestSec);
      this.set(NEWEST, newestSec);
      if (!this.scheme.hasFrequency) this.set(ANCHOR, newestSec);
    }
    if (oldestSec < this.oldestSec) {
      this.layout.extendBack(this, oldestSec);
      this.set(OLDEST, oldestSec);
    }
  }

  /** For a merged series, from the part with its newest sample. A phase belongs to its step. */
  takePhaseOf(other: Series): void {
    const { stepSec, hasFrequency } = this.scheme;
    if (stepSec !== other.scheme.stepSec || hasFrequency !== other.scheme.hasFrequency) return;
    for (const field of [ANCHOR, SHORT_INTERVAL]) this.set(field, other.get(field));
    this.pastPhases = other.pastPhases;
  }

  /** For a merged series, from the one that it replaces: how often and when that was written. */
  takeActivityOf(other: Series): void {
    for (const field of [WRITES, ARRIVED, OPENED]) this.set(field, other.get(field));
  }

  /** Forgets the cells that end at or before `toSec`. Only the store calls this. */
  trim(toSec: number): void {
    this.set(OLDEST, Math.max(this.oldestSec, this.scheme.placeOf(toSec)));
  }

  postponeExpiry(delayMs: number): void {
    this.set(ARRIVED, this.arrivedMs + delayMs);
  }

  /** A refused write changes nothing. `timeSec` may have a fraction. */
  write(timeSec: number, value: number, modifier: Modifier, nowMs: number): WriteOutcome {
    const { layout } = this;
    if (!layout.storage.holds(value)) return 'out-of-range';
    const rounded = layout.storage.round(value);
    const placedSec = this.scheme.hasFrequency ? this.placeOnTick(timeSec) : Math.floor(timeSec);
    if (modifier === 'sum' && layout.overflows(this, placedSec, rounded)) return 'out-of-range';

    const isNewest = placedSec > this.newestSec;
    const appends = isNewest && modifier === 'last';
    if (isNewest) {
      if (appends) layout.append(this, placedSec, rounded);
      else layout.advance(this, placedSec);
      this.moveOn(placedSec, timeSec, nowMs);
    } else if (placedSec < this.newestSec) {
      if (!this.reachBack(placedSec)) return 'too-old';
    } else if (this.writeCount === 0) {
      this.set(OPENED, nowMs);
    }
    if (placedSec < this.get(ARCHIVED))
      this.set(ARCHIVED, floorTo(placedSec, layout.finest.stepSec));
    this.set(WRITES, this.writeCount + 1);
    this.set(ARRIVED, nowMs);
    return appends || layout.put(this, placedSec, rounded, modifier) ? 'stored' : 'summarized';
  }

  /**
   * The fast path for `write`, where the scheme is steady: it takes a sample of the next tick, and
   * else changes nothing. Numbers come in their columns, as V8 would box them as arguments.
   */
  append({ timesSec, values }: Samples, at: number, nowMs: number): boolean {
    const { finest, storage } = this.layout;
    const { state } = this.slab;
    const own = this.index * STATE_LENGTH;
    const value = values[at]!;
    const placedSec = rowOfTick(timesSec[at]!, state[own + ANCHOR]!, finest.stepSec);
    const isNext = placedSec === state[own + NEWEST]! + finest.stepSec;
    if (!isNext || placedSec < state[own + ARCHIVED]! || !storage.holds(value)) return false;
    state[own + NEWEST] = placedSec;
    state[own + OPENED] = state[own + ARRIVED] = nowMs;
    state[own + WRITES]!++;
    finest.set(this, finest.cellAt(placedSec), storage.round(value));
    return true;
  }

  /** See `Layout.spans`. */
  spans(fromSec: number, foldSec = 0): RingSpan[] {
    return this.isDropped ? [] : this.layout.spans(this, fromSec, foldSec);
  }

  /** Reads the cells from `first` to `last` in runs, leaving out those lost during a pause. */
  *cells(ring: Ring, first: number, last: number): Generator<CellRun, void, undefined> {
    while (!this.isDropped) {
      first = Math.max(first, ring.firstCell(this.oldestSec, this.newestSec));
      const count = Math.min(last - first + 1, RUN_LENGTH);
      if (count <= 0) return;
      yield ring.read(this, first, count);
      first += count;
    }
  }

  private placeOnTick(timeSec: number): number {
    const { stepSec } = this.layout.finest;
    const anchorSec = this.get(ANCHOR);
    if (this.pastPhases !== undefined && timeSec < anchorSec - stepSec / 2) {
      return this.pastPhases.rowOf(timeSec, anchorSec, stepSec);
    }
    const rowSec = rowOfTick(timeSec, anchorSec, stepSec);
    const silentSec = rowSec - this.newestSec;
    if (silentSec <= stepSec || !startsNewPhase(timeSec, anchorSec, stepSec, silentSec)) {
      return rowSec;
    }
    (this.pastPhases ??= new PastPhases()).remember(anchorSec, this.newestSec);
    this.set(ANCHOR, timeSec);
    return floorTo(timeSec, stepSec);
  }

  private moveOn(placedSec: number, timeSec: number, nowMs: number): void {
    const { finest } = this.layout;
    if (finest.cellAt(placedSec) > finest.cellAt(this.newestSec)) this.set(OPENED, nowMs);
    if (!this.scheme.hasFrequency) this.measureInterval(timeSec);
    this.set(NEWEST, placedSec);
  }

  private measureInterval(timeSec: number): void {
    const intervalSec = timeSec - this.get(ANCHOR);
    this.set(ANCHOR, timeSec);
    if (intervalSec >= MAX_SHORT_INTERVAL * this.layout.finest.stepSec) return;
    const average = this.shortIntervalSec || intervalSec;
    this.set(SHORT_INTERVAL, average + (intervalSec - average) / 8);
  }

  /** Makes room for a late sample. Returns false if no ring reaches that far. */
  private reachBack(placedSec: number): boolean {
    if (placedSec < this.layout.reach(this.newestSec)) return false;
    if (placedSec < this.oldestSec) {
      this.layout.extendBack(this, placedSec);
      this.set(OLDEST, placedSec);
    }
    return true;
  }

  private get(field: number): number {
    return this.slab.state[this.index * STATE_LENGTH + field]!;
  }

  private set(field: number, value: number): void {
    this.slab.state[this.index * STATE_LENGTH + field] = value;
  }
}
