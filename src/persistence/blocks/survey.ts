// What the blocks' bytes are used for, estimated from their indexes alone.
import type { Work } from '../../base/work.js';
import { diskUntilMs } from '../../store/disk/boundaries.js';
import type { Series } from '../../store/series.js';
import type { Store } from '../../store/store.js';
import type { BlockTier } from './block-tier.js';
import type { Block } from './block.js';
import { Kind } from './chunk.js';
import { keptFromMs, sequentialPages } from './rewrite.js';

/** A timeline keeps at most this many stretches. Past that, each stands for several. */
const MAX_STRETCHES = 8192;
export const SUMMARY_STEP_SEC = 3600;
/** A summary is four numbers, so it would save little on fewer samples. Those stay as long as summaries do. */
const MIN_SUMMARIZED_SAMPLES = 8;

export interface Survey {
  /** For each block, what a rewrite would free. */
  readonly deadBytes: Map<Block, number>;
  /** All that is in use, and the samples among it that could become summaries. */
  readonly live: Timeline;
  readonly summarizable: Timeline;
  /** For each series with such samples, where those end. */
  readonly summarizableUntilMs: Map<Series, number>;
}

/** How bytes are spread over time. */
export class Timeline {
  bytes = 0;
  private stretches: { fromMs: number; toMs: number; bytes: number }[] = [];
  private count = 0;
  private stride = 1;

  add(fromMs: number, toMs: number, bytes: number): void {
    if (!(bytes > 0)) return;
    this.bytes += bytes;
    if (this.count++ % this.stride !== 0) return;
    if (this.stretches.push({ fromMs, toMs, bytes }) < MAX_STRETCHES) return;
    this.stretches = this.stretches.filter((_, index) => index % 2 === 0);
    this.stride *= 2;
  }

  /** The earliest time before which there are so many bytes, or else the end. */
  timeOf(bytes: number): number {
    const { stretches } = this;
    const before = (timeMs: number): number =>
      stretches.reduce(
        (sum, one) => sum + one.bytes * shareOf(one.fromMs, one.toMs, -Infinity, timeMs),
        0,
      );
    const wanted = before(Infinity) * (bytes / this.bytes);
    let lowMs = Math.min(...stretches.map(({ fromMs }) => fromMs));
    let highMs = Math.max(...stretches.map(({ toMs }) => toMs));
    while (highMs - lowMs > 1000) {
      const middleMs = Math.floor((lowMs + highMs) / 2);
      if (before(middleMs) < wanted) lowMs = middleMs;
      else highMs = middleMs;
    }
    return highMs;
  }
}

/** Samples before this time have left the series' ring, and so can become summaries. */
function leftRingMs(series: Series): number {
  return series.scheme.diskSec > 0 ? diskUntilMs(series) : series.extent!.sealedMs + 1;
}

export function* takeSurvey(store: Store, tier: BlockTier): Work<Survey> {
  const survey = {
    deadBytes: new Map<Block, number>(),
    live: new Timeline(),
    summarizable: new Timeline(),
    summarizableUntilMs: new Map<Series, number>(),
  };
  const pages = sequentialPages(1);
  for (const block of tier.set.blocks) {
    let deadBytes = 0;
    yield* block.forEachEntry(pages, ({ id, kind, firstMs, lastMs, bytes, count }) => {
      const series = tier.series.get(id);
      if (series === undefined) deadBytes += bytes;
      if (series === undefined || store.custodian?.isRewound(series)) return;
      const bytesIn = (fromMs: number, toMs: number): number =>
        bytes * shareOf(firstMs, lastMs + 1, fromMs, toMs);
      const fromMs = Math.max(keptFromMs(store, tier, series), firstMs);
      const { summarizedFromMs, summarizedToMs } = series.extent!;
      let liveBytes = bytesIn(fromMs, Infinity);
      if (kind !== Kind.SUMMARIES)
        liveBytes -= bytesIn(Math.max(fromMs, summarizedFromMs), summarizedToMs);
      deadBytes += bytes - liveBytes;
      survey.live.add(fromMs, lastMs + 1, liveBytes);
      const hours = (lastMs - firstMs) / (SUMMARY_STEP_SEC * 1000);
      if (kind !== Kind.SAMPLES || count < MIN_SUMMARIZED_SAMPLES * hours) return;
      const startMs = Math.max(fromMs, summarizedToMs);
      const endMs = Math.min(leftRingMs(series), lastMs + 1);
      if (startMs >= endMs) return;
      survey.summarizable.add(startMs, endMs, bytesIn(startMs, endMs));
      const untilMs = Math.max(survey.summarizableUntilMs.get(series) ?? -Infinity, endMs);
      survey.summarizableUntilMs.set(series, untilMs);
    });
    survey.deadBytes.set(block, deadBytes);
  }
  return survey;
}

/** The share of one range that lies within another. */
function shareOf(startMs: number, endMs: number, fromMs: number, toMs: number): number {
  return Math.max(Math.min(endMs, toMs) - Math.max(startMs, fromMs), 0) / (endMs - startMs);
}
