import type { PastPhases } from './phase.js';
import type { SeriesWindow } from './rings/ring.js';
import { STATE_LENGTH, type Block, type Slab } from './rings/slabs.js';
import { toWholeSec } from './sample-time.js';
import type { Aggregation, Scheme, SeriesLayout } from './scheme.js';

export type WriteOutcome = 'stored' | 'summarized' | 'too-old' | 'out-of-range';

/** What a series is made with, beside its place in the tree. */
export interface SeriesSettings {
  readonly scheme: Scheme;
  readonly layout: SeriesLayout;
  readonly aggregation: Aggregation;
}

/**
 * A series' numbers in its slab's `state`, in the order in which snapshots hold them. As fields of
 * an object, V8 would box each of them on the heap.
 */
export const Field = {
  NEWEST: 0,
  OLDEST: 1,
  WRITES: 2,
  ARRIVED: 3,
  OPENED: 4,
  /** With a frequency, the anchor of the phase. For other cells, the newest sample's exact time. */
  ANCHOR: 5,
  /** A raw series has no anchor. In its place is the time of the newest summarized sample. */
  SUMMARIZED_MS: 5,
  SHORT_INTERVAL: 6,
  /** The finest layer's data before this time, in seconds, is in the archive, if there is one. */
  ARCHIVED: 7,
} as const;

const MAX_REVISION = 2 ** 30 - 1;

type Field = (typeof Field)[keyof typeof Field];

/** A series' settings, its block of memory, and the numbers that describe what the block holds. */
export class SeriesState implements SeriesWindow, SeriesSettings {
  // These five change only in `moveTo`.
  slab: Slab;
  index: number;
  layout: SeriesLayout;
  scheme: Scheme;
  aggregation: Aggregation;
  pastPhases: PastPhases | undefined = undefined;
  /** How many samples can follow the newest before any must be sealed, or -1 without a disk tier. */
  writesUntilSeal: number;
  /** Changes with its data and its settings, but not with a write to its newest cell or a later one. */
  revision = 0;

  constructor(settings: SeriesSettings, block: Block) {
    this.slab = block.slab;
    this.index = block.index;
    this.layout = settings.layout;
    this.scheme = settings.scheme;
    this.aggregation = settings.aggregation;
    this.writesUntilSeal = settings.scheme.diskSec > 0 ? 0 : -1;
  }

  get newestSec(): number {
    return this.get(Field.NEWEST);
  }

  /** The earliest time ever stored, which the rings may have passed since. */
  get oldestSec(): number {
    return this.get(Field.OLDEST);
  }

  get writeCount(): number {
    return this.get(Field.WRITES);
  }

  /** When, by the clock, the last sample was stored. */
  get arrivedMs(): number {
    return this.get(Field.ARRIVED);
  }

  /** When, by the clock, the newest raw sample arrived, or the first sample of the newest cell. */
  get openedMs(): number {
    return this.get(Field.OPENED);
  }

  /** A running average of the intervals shorter than two cells, or 0 before there was one. */
  get shortIntervalSec(): number {
    return this.get(Field.SHORT_INTERVAL);
  }

  /** When the newest sample was due, by the series' phase. */
  get newestTickSec(): number {
    if (!this.scheme.hasFrequency) return this.newestSec;
    const anchorSec = this.get(Field.ANCHOR);
    return this.newestSec + (anchorSec - this.scheme.placeOf(anchorSec));
  }

  /** When one of its samples was due, in the phase that the series had at `timeSec`. */
  tickOfPhaseAt(timeSec: number): number {
    const { pastPhases } = this;
    const isPast = pastPhases !== undefined && timeSec < this.get(Field.ANCHOR);
    return isPast ? pastPhases.anchorAt(timeSec) : this.newestTickSec;
  }

  get cellsUntilSec(): number {
    return this.scheme.isRaw ? toWholeSec(this.get(Field.SUMMARIZED_MS)) : Infinity;
  }

  /** Takes on settings and a block without any of its data. Only the store calls this. */
  moveTo({ scheme, layout, aggregation }: SeriesSettings, { slab, index }: Block): void {
    this.slab = slab;
    this.index = index;
    this.layout = layout;
    this.scheme = scheme;
    this.aggregation = aggregation;
    this.writesUntilSeal = scheme.diskSec > 0 ? 0 : -1;
    this.revise();
  }

  /** Only the store calls this. The number wraps around, so that V8 never has to box it. */
  revise(): void {
    this.revision = (this.revision + 1) & MAX_REVISION;
  }

  /** Counts a sample as stored at `nowMs`. Only the store calls this. */
  countWrite(nowMs: number): void {
    this.set(Field.WRITES, this.writeCount + 1);
    this.set(Field.ARRIVED, nowMs);
  }

  /** Makes room for data before the series' oldest. Only the store calls this. */
  extendBack(timeSec: number): void {
    if (timeSec >= this.oldestSec) return;
    this.layout.extendBack(this, timeSec);
    this.set(Field.OLDEST, timeSec);
  }

  /** Only the store calls this. */
  get(field: Field): number {
    return this.slab.state[this.index * STATE_LENGTH + field]!;
  }

  /** Only the store calls this. */
  set(field: Field, value: number): void {
    this.slab.state[this.index * STATE_LENGTH + field] = value;
  }
}
