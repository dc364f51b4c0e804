// How the finest layer's data gets into the disk tier. Sealing copies it, and the ring keeps its own
// until newer samples need the room. So nothing leaves a ring before the disk tier has it.
import { cellTimeOf } from '../cell-writes.js';
import type { Modifier } from '../modifiers.js';
import type { Recorder } from '../recorder.js';
import type { RawLayout } from '../rings/raw-layout.js';
import type { ValueRing } from '../rings/value-ring.js';
import { MIN_TIME_SEC, toWholeMs } from '../sample-time.js';
import type { WriteOutcome } from '../series-state.js';
import type { Series } from '../series.js';
import { historySpans, historyUntilMs, retainedFromMs, ringStartMs } from './boundaries.js';
import { DiskExtent } from './extent.js';
import { fillGap, sealHistory } from './history.js';
import type { DiskTier } from './tier.js';

/** The most samples in a chunk. */
export const CHUNK_SAMPLES = 1024;
/** The newest samples stay unsealed, as those are the ones that late samples fall among. */
const MAX_OPEN = 64;

const TIMES = new Float64Array(CHUNK_SAMPLES);
const VALUES = new Float64Array(CHUNK_SAMPLES);

export class Sealer {
  constructor(
    readonly tier: DiskTier<Series>,
    private readonly store: { readonly recorder: Recorder | undefined },
  ) {}

  /** Seals what is due before a sample is written. */
  sealIfDue(series: Series, timeSec: number): void {
    const { layout } = series;
    if (layout.isRaw) this.sealSamplesIfDue(series, layout);
    else this.sealCellsIfDue(series, layout.finest, timeSec);
  }

  /** For a replay, which finds each seal in the WAL unless damage has taken it: seals what would be lost. */
  sealIfEvicted(series: Series, timeSec: number): void {
    const { layout } = series;
    if (layout.isRaw) {
      const oldestMs = layout.samples.isFull(series) ? ringStartMs(series) : -Infinity;
      if (oldestMs > (series.extent?.sealedMs ?? -Infinity)) this.sealAll(series);
    } else if (series.writeCount > 0) {
      const ring = layout.finest;
      const lastEvicted = Math.min(ring.cellAt(timeSec) - ring.length, ring.lastHeld(series));
      if (firstUnsealed(series, ring) <= lastEvicted) this.sealAll(series);
    }
  }

  /** As `Series.write`, for a series of a scheme with a disk tier. */
  write(
    series: Series,
    timeSec: number,
    value: number,
    modifier: Modifier,
    nowMs: number,
  ): WriteOutcome {
    if (timeSec < MIN_TIME_SEC) return 'too-old';
    const { extent, newestSec } = series;
    const mayBeSummarized = extent !== undefined && timeSec < newestSec;
    if (mayBeSummarized && extent.isSummarized(placeOf(series, timeSec))) return 'too-old';
    // A new extent takes whatever is in the summaries for data that the disk tier lacks.
    if (timeSec < newestSec && series.scheme.hasHistory) this.extentOf(series);
    const outcome = series.write(timeSec, value, modifier, nowMs);
    if (outcome === 'out-of-range') return outcome;

    const timeMs = placeOf(series, timeSec);
    const isInRing = outcome === 'stored' && (series.layout.isRaw || timeMs >= ringStartMs(series));
    if (isInRing && timeMs > (extent?.sealedMs ?? -Infinity)) {
      if (timeMs < newestSec * 1000) extent?.revise(timeMs);
      return outcome;
    }
    if (!isInRing && timeMs < retainedFromMs(series)) return outcome;
    if (outcome === 'too-old') series.countWrite(nowMs);
    this.addLate(series, diskTimeOf(series, timeMs), series.layout.storage.round(value), modifier);
    return 'stored';
  }

  /** Seals the finest layer up to and including a time. */
  seal(series: Series, untilMs: number): void {
    const extent = this.extentOf(series);
    if (untilMs <= extent.sealedMs) return;
    const { layout } = series;
    if (layout.isRaw) this.copySamples(series, layout, extent.sealedMs + 1, untilMs);
    else this.copyCells(series, layout.finest, untilMs);
    extent.sealedMs = untilMs;
    this.store.recorder?.sealed(series, untilMs);
  }

  sealAll(series: Series): void {
    const { layout, newestSec, scheme } = series;
    const endSec = (Math.floor(newestSec / scheme.stepSec) + 1) * scheme.stepSec;
    const summarizedMs = layout.isRaw ? historyUntilMs(series) - 1 : NaN;
    const lastMs = layout.isRaw
      ? Math.max(layout.samples.newestMs(series), summarizedMs)
      : endSec * 1000 - 1;
    this.seal(series, lastMs);
  }

  /** Seals the coarser layers. It must come before the finest layer's data that follows them. */
  sealHistory(series: Series): void {
    const extent = this.extentOf(series);
    const wasOff = series.scheme.diskSec === 0 && extent.sealedMs > -Infinity;
    (wasOff ? fillGap : sealHistory)(series, extent);
    extent.revise(-Infinity);
    series.revise();
    this.store.recorder?.sealedHistory(series);
  }

  /** For a ring that is about to be converted or replaced: all that it has now is read from disk. */
  retireRing(series: Series): void {
    this.sealAll(series);
    this.change(series, (extent) => {
      extent.ringFromMs = extent.sealedMs + 1;
    });
  }

  /** Changes a series' extent, and records the result. */
  change(series: Series, change: (extent: DiskExtent<Series>) => void): void {
    change(this.extentOf(series));
    series.revise();
    if (series.writesUntilSeal > 0) series.writesUntilSeal = 0;
    this.store.recorder?.changedExtent(series);
  }

  /** Gives a series an extent that was stored. */
  restore(series: Series, numbers: readonly number[]): void {
    series.extent = DiskExtent.fromNumbers(this.tier, numbers);
    series.revise();
    this.tier.adopt(series);
  }

  /** Makes the extent if the series has none yet. */
  extentOf(series: Series): DiskExtent<Series> {
    if (series.extent) return series.extent;
    const extent = (series.extent = new DiskExtent(this.tier));
    if (historySpans(series).length > 0) {
      extent.completeFromMs = Math.min(ringStartMs(series), historyUntilMs(series));
    }
    this.tier.adopt(series);
    return extent;
  }

  private addLate(series: Series, timeMs: number, value: number, modifier: Modifier): void {
    const extent = this.extentOf(series);
    extent.sealedMs = Math.max(extent.sealedMs, timeMs);
    extent.oldestMs = Math.min(extent.oldestMs, timeMs);
    extent.revise(timeMs);
    this.tier.addLate(series, timeMs, value, modifier);
  }

  private sealSamplesIfDue(series: Series, { samples }: RawLayout): void {
    if (series.writesUntilSeal > 0) {
      series.writesUntilSeal--;
      return;
    }
    const sealedMs = series.extent?.sealedMs ?? -Infinity;
    const first = samples.indexOf(series, sealedMs + 1);
    const dueCount = dueCountOf(series, samples.length);
    let openCount = samples.count(series) - first;
    if (openCount >= dueCount) {
      const count = Math.min(openCount - keptOpen(dueCount), CHUNK_SAMPLES);
      this.seal(series, samples.timeAt(series, first + count - 1));
      openCount -= count;
    }
    // The fast path would not notice a sample that is the ring's newest, and yet in sealed time.
    const isAfterSealed = samples.newestMs(series) >= sealedMs;
    series.writesUntilSeal = isAfterSealed
      ? Math.max(dueCountOf(series, samples.length) - openCount - 1, 0)
      : 0;
  }

  private sealCellsIfDue(series: Series, ring: ValueRing, timeSec: number): void {
    const newest = ring.cellAt(series.newestSec);
    // A phase can put a sample one cell later than its time.
    const next = Math.max(ring.cellAt(timeSec) + 1, newest);
    const lastEvicted = Math.min(next - ring.length, newest);
    const dueCount = dueCountOf(series, ring.length);
    let first = firstUnsealed(series, ring);
    if (series.writeCount > 0 && (first <= lastEvicted || newest - first >= dueCount - 1)) {
      const usual = Math.min(first + CHUNK_SAMPLES - 1, newest - keptOpen(dueCount));
      first = Math.max(usual, lastEvicted) + 1;
      this.seal(series, first * ring.stepSec * 1000 - 1);
    }
    const isAfterSealed = first <= newest + 1;
    series.writesUntilSeal = isAfterSealed
      ? Math.max(dueCountOf(series, ring.length) - (next - first + 1), 0)
      : 0;
  }

  private copySamples(
    series: Series,
    { samples }: RawLayout,
    fromMs: number,
    untilMs: number,
  ): void {
    const end = samples.indexOf(series, untilMs + 1);
    for (let index = samples.indexOf(series, fromMs); index < end; index += CHUNK_SAMPLES) {
      const count = Math.min(end - index, CHUNK_SAMPLES);
      samples.copy(series, index, count, TIMES, VALUES);
      this.addChunk(series, count);
    }
  }

  private copyCells(series: Series, ring: ValueRing, untilMs: number): void {
    const stepMs = ring.stepSec * 1000;
    const last = Math.min(Math.floor(untilMs / stepMs), ring.lastHeld(series));
    let first = firstUnsealed(series, ring);
    for (; (first = ring.nextFilled(series, first, last)) <= last; first += CHUNK_SAMPLES) {
      const { length, columns } = ring.read(
        series,
        first,
        Math.min(last - first + 1, CHUNK_SAMPLES),
      );
      let count = 0;
      for (let cell = 0; cell < length; cell++) {
        const value = columns.values[cell]!;
        if (Number.isNaN(value)) continue;
        TIMES[count] = (first + cell) * stepMs;
        VALUES[count++] = value;
      }
      this.addChunk(series, count);
    }
  }

  private addChunk(series: Series, count: number): void {
    const extent = series.extent!;
    extent.oldestMs = Math.min(extent.oldestMs, TIMES[0]!);
    this.tier.addSamples(series, {
      timesMs: TIMES.subarray(0, count),
      values: VALUES.subarray(0, count),
    });
  }
}

/** A sample's own time, or the start of its cell. */
function placeOf(series: Series, timeSec: number): number {
  return series.layout.isRaw ? toWholeMs(timeSec) : cellTimeOf(series, timeSec) * 1000;
}

/** A cell that became wider has samples of the narrower ones on disk, which it must not replace. */
function diskTimeOf(series: Series, startMs: number): number {
  if (series.layout.isRaw) return startMs;
  const cutMs = series.extent?.ringFromMs ?? -Infinity;
  return cutMs > startMs && cutMs < startMs + series.scheme.stepSec * 1000 ? cutMs : startMs;
}

function firstUnsealed(series: Series, ring: ValueRing): number {
  const sealedSec = (series.extent?.sealedMs ?? -Infinity) / 1000;
  return Math.max(ring.firstHeld(series), ring.cellAt(sealedSec) + 1);
}

/**
 * How many unsealed samples or cells start a seal. A series' first seal comes early, by a share
 * that follows from its number, so that series which began together do not seal together.
 */
function dueCountOf({ extent, id }: Series, ringLength: number): number {
  const count = Math.min(ringLength, CHUNK_SAMPLES + MAX_OPEN);
  return extent
    ? count
    : Math.ceil(count * (1 - (0.75 * (Math.imul(id, 0x9e37_79b1) >>> 0)) / 2 ** 32));
}

function keptOpen(dueCount: number): number {
  return Math.min(MAX_OPEN, dueCount >> 3);
}
