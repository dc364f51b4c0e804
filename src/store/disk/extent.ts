import type { RangeMs, Span } from '../../base/columns.js';
import type { DiskTier } from './tier.js';

/** Deletes the data within its range from the chunks that were written in these epochs. */
export interface Tombstone extends RangeMs {
  readonly firstEpoch: number;
  readonly lastEpoch: number;
}

/** A change to data from before the series' newest sample, none of which is earlier than `fromMs`. */
interface Revision {
  readonly fromMs: number;
  number: number;
}

const NONE: readonly never[] = [];
const MAX_REVISIONS = 6;

/** What a series has in the disk tier. It is stored with the series, so a start reads no block. */
export class DiskExtent<Series> {
  /** The disk tier has all of the finest layer's data up to and including this time, and none after. */
  sealedMs = -Infinity;
  /** It has nothing from before this time. */
  oldestMs = Infinity;
  /** Before this time, the ring has only a conversion of the data, or a part of it, and is not read. */
  ringFromMs = -Infinity;
  /** Before this time, the coarser layers in memory have data that the disk tier lacks. */
  completeFromMs = -Infinity;
  /** Every chunk carries the epoch in which it was written. Each deletion starts a new one. */
  epoch = 0;
  tombstones: readonly Tombstone[] = NONE;
  /** Where the disk tier has summaries in place of samples, which can then not be changed any more. */
  summarizedFromMs = Infinity;
  summarizedToMs = -Infinity;
  /** The widths of those summaries, the oldest first, with no gaps. */
  summarySpans: readonly Span[] = NONE;
  /** Both their times and their numbers rise. */
  private revisions: readonly Revision[] = NONE;

  constructor(readonly tier: DiskTier<Series>) {}

  /** The reverse of `toNumbers`. */
  static fromNumbers<Series>(
    tier: DiskTier<Series>,
    numbers: readonly number[],
  ): DiskExtent<Series> {
    let at = 0;
    const next = (): number => numbers[at++]!;
    const list = <T>(read: () => T): readonly T[] => {
      const length = next();
      return length === 0 ? NONE : Array.from({ length }, read);
    };
    const extent = new DiskExtent(tier);
    extent.sealedMs = next();
    extent.oldestMs = next();
    extent.ringFromMs = next();
    extent.completeFromMs = next();
    extent.epoch = next();
    extent.summarizedFromMs = next();
    extent.summarizedToMs = next();
    extent.summarySpans = list(() => ({ stepSec: next(), startSec: next(), endSec: next() }));
    extent.tombstones = list(() => {
      return { firstEpoch: next(), lastEpoch: next(), fromMs: next(), toMs: next() };
    });
    extent.revisions = list(() => ({ fromMs: next(), number: next() }));
    return extent;
  }

  toNumbers(): number[] {
    const { summarySpans, tombstones, revisions } = this;
    return [
      ...[this.sealedMs, this.oldestMs, this.ringFromMs, this.completeFromMs, this.epoch],
      ...[this.summarizedFromMs, this.summarizedToMs],
      summarySpans.length,
      ...summarySpans.flatMap(({ stepSec, startSec, endSec }) => [stepSec, startSec, endSec]),
      tombstones.length,
      ...tombstones.flatMap((one) => [one.firstEpoch, one.lastEpoch, one.fromMs, one.toMs]),
      revisions.length,
      ...revisions.flatMap(({ fromMs, number }) => [fromMs, number]),
    ];
  }

  isSummarized(timeMs: number): boolean {
    return timeMs >= this.summarizedFromMs && timeMs < this.summarizedToMs;
  }

  /** Deletes what was written within a range since an epoch. */
  erase({ fromMs, toMs }: RangeMs, firstEpoch = 0): void {
    const isCovered = (older: Tombstone): boolean =>
      older.firstEpoch >= firstEpoch && older.fromMs >= fromMs && older.toMs <= toMs;
    const tombstone = { firstEpoch, lastEpoch: this.epoch++, fromMs, toMs };
    this.tombstones = [...this.tombstones.filter((older) => !isCovered(older)), tombstone];
    // Kept totals notice a deletion of the oldest data by `oldestMs`.
    if (fromMs > -Infinity) this.revise(fromMs);
  }

  /** Deletes the data before `toMs`. A summary that reaches past that stays whole. */
  trim(toMs: number): void {
    const span = this.summarySpans.find(({ endSec }) => endSec * 1000 > toMs);
    if (span && toMs < this.summarizedToMs && toMs > this.summarizedFromMs) {
      const cellSec = Math.floor(toMs / 1000 / span.stepSec) * span.stepSec;
      toMs = Math.max(cellSec, span.startSec) * 1000;
    }
    if (toMs <= this.oldestMs) return;
    this.erase({ fromMs: -Infinity, toMs });
    this.oldestMs = toMs > this.sealedMs ? Infinity : toMs;
    if (toMs < this.summarizedToMs) {
      this.summarizedFromMs = Math.max(this.summarizedFromMs, toMs);
      this.summarySpans = this.summarySpans.filter(({ endSec }) => endSec * 1000 > toMs);
    } else {
      [this.summarizedFromMs, this.summarizedToMs] = [Infinity, -Infinity];
      this.summarySpans = NONE;
    }
  }

  /** From now on, all before `endSec` is read as summaries. The new ones have this step. */
  summarizeUntil(endSec: number, stepSec: number): void {
    const spans = [...this.summarySpans];
    const oldestSec = Math.floor(this.oldestMs / 1000);
    if (spans.at(-1)?.stepSec === stepSec) spans.push({ ...spans.pop()!, endSec });
    else spans.push({ stepSec, startSec: spans.at(-1)?.endSec ?? oldestSec, endSec });
    spans[0] = { ...spans[0]!, startSec: Math.min(spans[0]!.startSec, oldestSec) };
    this.summarySpans = spans.filter((span) => span.startSec < span.endSec);
    [this.summarizedFromMs, this.summarizedToMs] = [this.oldestMs, endSec * 1000];
  }

  /** Notes that data from this time on has changed. */
  revise(fromMs: number): void {
    const newest = this.revisions.at(-1);
    const number = (newest?.number ?? 0) + 1;
    // The fast path, for the next sample of a late batch.
    if (newest && fromMs >= newest.fromMs && fromMs - newest.fromMs < 86_400_000) {
      newest.number = number;
      return;
    }
    const kept = [...this.revisions.filter((one) => one.fromMs < fromMs), { fromMs, number }];
    if (kept.length > MAX_REVISIONS) kept.splice(0, 2, { ...kept[1]!, fromMs: kept[0]!.fromMs });
    this.revisions = kept;
  }

  /** A number that changes whenever data before `toMs` does. */
  revisionBefore(toMs: number): number {
    const { revisions } = this;
    for (let at = revisions.length - 1; at >= 0; at--) {
      if (revisions[at]!.fromMs < toMs) return revisions[at]!.number;
    }
    return 0;
  }
}
