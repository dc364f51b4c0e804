// Reads one series from blocks and heads together.
import type { RangeMs } from '../../base/columns.js';
import type { Work } from '../../base/work.js';
import { decimalSummary } from '../../store/conversion/decimals.js';
import type { Tombstone } from '../../store/disk/extent.js';
import type { SummaryRun, TakeSamples, TotalRun, TotalsKey } from '../../store/disk/tier.js';
import type { Series } from '../../store/series.js';
import type { Pages } from './block-file.js';
import { decodeSummaries, decodeTotals, Kind, type Chunk } from './chunk.js';
import { MalformedError } from './coding/bits.js';
import { ChunkCursor, covers, createScratch, hits } from './cursor.js';
import { warnOfLoss } from './damage.js';
import { findGroups, loadChunks, type ChunkSource, type Group } from './source.js';

const SCRATCH = createScratch();

/** Its methods are those of `DiskTier`. They throw `BlockGone` if a source is replaced meanwhile. */
export class SeriesReader {
  constructor(
    private readonly series: Series,
    private readonly sources: readonly ChunkSource[],
    private readonly pages: Pages,
  ) {}

  *scanSamples(range: RangeMs, take: TakeSamples): Work<boolean> {
    const absorbed = yield* this.findAbsorbed(range);
    const groups = yield* this.find(Kind.SAMPLES, range);
    const cursor = new ChunkCursor(groups, range, this.warn.bind(this));
    const { extent, layout } = this.series;
    for (let step; (step = yield* cursor.next()); yield) {
      const tombstones =
        absorbed.length > 0 ? [...extent!.tombstones, ...absorbed] : extent!.tombstones;
      const run = cursor.resolve(step, tombstones, layout.storage, SCRATCH);
      if (run.values.length > 0 && !take(run)) return false;
    }
    return true;
  }

  *findLastChunk(range: RangeMs): Work<number> {
    const groups = yield* this.find(Kind.SAMPLES, range);
    const latestStart = (latestMs: number, { firstMs }: Chunk | Group): number =>
      Math.max(latestMs, firstMs);
    const groupMs = groups.reduce(latestStart, range.fromMs);
    const chunks = yield* loadChunks(
      groups.filter(({ lastMs }) => lastMs >= groupMs),
      range,
    );
    return chunks.reduce(latestStart, groupMs);
  }

  *scanSummaries(range: RangeMs, take: (run: SummaryRun) => void): Work {
    for (const chunk of yield* loadChunks(yield* this.find(Kind.SUMMARIES, range), range)) {
      const run = chunk.kind === Kind.SUMMARIES ? attempt(() => decodeSummaries(chunk)) : undefined;
      if (run) take(this.present(run, chunk));
      else this.warn(chunk);
      yield;
    }
  }

  *findTotals(key: TotalsKey): Work<TotalRun | undefined> {
    for (const chunk of (yield* loadChunks(yield* this.find(Kind.TOTALS, key), key)).reverse()) {
      const isSame = chunk.firstMs === key.fromMs && chunk.lastMs === key.toMs - 1;
      const totals = isSame ? attempt(() => decodeTotals(chunk, key.fingerprint)) : undefined;
      if (totals) return totals;
    }
    return undefined;
  }

  /** Samples that are in a summary can still be in blocks that have not been rewritten since. */
  private *findAbsorbed(range: RangeMs): Work<Tombstone[]> {
    if (range.fromMs >= this.series.extent!.summarizedToMs) return [];
    const chunks = yield* loadChunks(yield* this.find(Kind.SUMMARIES, range), range);
    return chunks
      .filter(({ kind }) => kind === Kind.SUMMARIES)
      .map(({ epoch, firstMs, lastMs }) => ({
        firstEpoch: 0,
        lastEpoch: epoch,
        fromMs: firstMs,
        toMs: lastMs + 1,
      }));
  }

  /** Leaves out the deleted summaries, and makes decimals of Floats for a series that has doubles now. */
  private present(run: SummaryRun, chunk: Chunk): SummaryRun {
    const { extent, layout } = this.series;
    if (chunk.isFloat && layout.storage.type === 'Double') {
      for (const [at, count] of run.counts.entries()) {
        const { min, max, sum } = decimalSummary({
          min: run.mins[at]!,
          max: run.maxs[at]!,
          sum: run.sums[at]!,
          count,
        });
        [run.mins[at], run.maxs[at], run.sums[at]] = [min, max, sum];
      }
    }
    const tombstones = extent!.tombstones.filter((tombstone) => hits(tombstone, chunk));
    if (tombstones.length === 0) return run;
    return filterSummaries(
      run,
      (timeMs) => !tombstones.some(({ fromMs, toMs }) => timeMs >= fromMs && timeMs < toMs),
    );
  }

  private warn(loss: Chunk): void {
    const { series } = this;
    if (!series.extent!.tombstones.some((tombstone) => covers(tombstone, loss)))
      warnOfLoss(series, loss);
  }

  private find(kind: Kind, range: RangeMs): Work<Group[]> {
    return findGroups(this.sources, this.series.id, kind, range, this.pages);
  }
}

export function filterSummaries(run: SummaryRun, isKept: (timeMs: number) => boolean): SummaryRun {
  const kept = (key: keyof SummaryRun): Float64Array =>
    run[key].filter((_, at) => isKept(run.timesMs[at]!));
  return {
    timesMs: kept('timesMs'),
    counts: kept('counts'),
    sums: kept('sums'),
    mins: kept('mins'),
    maxs: kept('maxs'),
  };
}

/** Returns nothing if the chunk is malformed. */
export function attempt<T>(decode: () => T): T | undefined {
  try {
    return decode();
  } catch (error) {
    if (error instanceof MalformedError) return undefined;
    throw error;
  }
}
