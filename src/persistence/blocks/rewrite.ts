// Copies the chunks of some heads or blocks into a new block. On the way, short chunks are joined,
// late samples are put in their places, and what was deleted or has expired is left out.
import { Cache } from '../../base/cache.js';
import { copyRun, sliceRun, type RangeMs, type SampleRun } from '../../base/columns.js';
import { ceilTo, floorTo } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import { retainedFromMs } from '../../store/disk/boundaries.js';
import type { DiskExtent, Tombstone } from '../../store/disk/extent.js';
import { CHUNK_SAMPLES } from '../../store/disk/sealer.js';
import { SummaryBuilder } from '../../store/disk/summary-builder.js';
import type { Series } from '../../store/series.js';
import { STORAGES } from '../../store/storage-types.js';
import type { Store } from '../../store/store.js';
import type { Pages } from './block-file.js';
import { labelOf, type BlockTier } from './block-tier.js';
import type { BlockWriter } from './block-writer.js';
import {
  decodeSummaries,
  encodeLoss,
  encodeSamples,
  encodeSummaries,
  Kind,
  type Chunk,
  type ChunkLabel,
} from './chunk.js';
import { ChunkCursor, covers, createScratch, hits, type Step } from './cursor.js';
import { attempt, filterSummaries, SeriesReader } from './series-reader.js';
import { ALL_MS, findGroups, touches, type ChunkSource, type Group } from './source.js';

/** A rewrite reads each file from its start to its end, in large pages that no query needs. */
const PAGE_BYTES = 256 * 1024;
const PAGES_PER_SOURCE = 3;
/** Joining so few of a head's chunks would save little, and the next merge codes them anew anyway. */
const MAX_UNJOINED_CHUNKS = 3;

export interface Rewrite {
  readonly store: Store;
  readonly tier: BlockTier;
  /** What is rewritten, and the blocks before and after that, each the oldest first. */
  readonly inputs: readonly ChunkSource[];
  readonly earlier: readonly ChunkSource[];
  /** Only a rewrite that knows the later blocks turns samples into summaries. No two such may overlap. */
  readonly later: readonly ChunkSource[] | undefined;
}

export function sequentialPages(sourceCount: number): Pages {
  return { cache: new Cache(PAGES_PER_SOURCE * PAGE_BYTES * sourceCount), pageBytes: PAGE_BYTES };
}

/** A series has no use for its data before this time. */
export function keptFromMs({ custodian }: Store, tier: BlockTier, series: Series): number {
  const newestSec = custodian?.sureNewestSecOf(series) ?? series.newestSec;
  return Math.max(
    retainedFromMs(series, tier.keptSecOf(series), newestSec),
    series.extent!.oldestMs,
  );
}

export function* rewrite(job: Rewrite, writer: BlockWriter): Work {
  const { inputs } = job;
  const pages = sequentialPages(inputs.length);
  const pending = new PendingSamples(writer);
  const nextIds: number[] = [];
  for (const input of inputs) nextIds.push(yield* input.nextId(0, pages));
  for (let id; (id = Math.min(...nextIds)) < Infinity; yield) {
    const holders = inputs.filter((_, index) => nextIds[index] === id);
    if (job.tier.series.has(id)) {
      const groups = yield* findGroups(holders, id, undefined, ALL_MS, pages);
      // It is looked up after the pause, in which it may have been renamed or dropped.
      const series = job.tier.series.get(id);
      if (series) yield* new SeriesRewrite(job, series, groups, writer, pending).run();
    }
    for (const [index, input] of inputs.entries()) {
      if (nextIds[index] === id) nextIds[index] = yield* input.nextId(id + 1, pages);
    }
  }
}

class SeriesRewrite {
  private readonly extent: DiskExtent<Series>;
  /** These three are as they were at the start. A later deletion covers what is written here, too. */
  private readonly label: ChunkLabel;
  private readonly fromMs: number;
  private readonly tombstones: Tombstone[];
  private readonly losses: Chunk[] = [];

  constructor(
    private readonly job: Rewrite,
    private readonly series: Series,
    private readonly groups: readonly Group[],
    private readonly writer: BlockWriter,
    private readonly pending: PendingSamples,
  ) {
    this.extent = series.extent!;
    this.label = labelOf(series);
    this.fromMs = keptFromMs(job.store, job.tier, series);
    this.tombstones = [
      ...this.extent.tombstones,
      forAllEpochs({ fromMs: -Infinity, toMs: this.fromMs }),
    ];
  }

  *run(): Work {
    const { groups, writer, label } = this;
    // What a wrong clock has hidden may come back, and is told from the rest by its epochs.
    if (this.job.store.custodian?.isRewound(this.series)) {
      for (const group of groups) for (const chunk of yield* group.load()) yield* writer.add(chunk);
      return;
    }
    const ofKind = (wanted: Kind): Group[] =>
      groups.filter(({ kind }) => (kind === Kind.LOSS ? Kind.SAMPLES : kind) === wanted);
    const samples = ofKind(Kind.SAMPLES);
    if (samples.length < groups.length) {
      yield* this.copySummaries(ofKind(Kind.SUMMARIES));
      yield* this.copyTotals(ofKind(Kind.TOTALS));
    }
    if (this.job.later && this.extent.summarySpans.length > 0)
      yield* this.summarize(samples, this.job.later);
    yield* this.copySamples(samples);
    for (const loss of this.losses) {
      if (
        this.extent.tombstones.some((tombstone) => covers(tombstone, loss)) ||
        loss.lastMs < this.fromMs
      )
        continue;
      yield* writer.add(
        encodeLoss(label.id, label.epoch, Math.max(loss.firstMs, this.fromMs), loss.lastMs),
      );
    }
  }

  private *copySamples(groups: readonly Group[]): Work {
    const { pending, tombstones, label } = this;
    const leavesJoining = this.job.later === undefined && groups.length <= MAX_UNJOINED_CHUNKS;
    const cursor = new ChunkCursor(groups, ALL_MS, (loss) => this.losses.push(loss));
    for (let step; (step = yield* cursor.next()); yield) {
      const { chunks } = step;
      const { chunk } = chunks[0]!;
      if (chunks.every((open) => tombstones.some((tombstone) => covers(tombstone, open.chunk))))
        continue;
      const isFinal =
        chunks.length === 1 && chunk.firstMs >= step.fromMs && chunk.modifier === 'last';
      const isLong =
        chunk.count >= CHUNK_SAMPLES / 2 || (pending.isEmpty && (cursor.isAtEnd || leavesJoining));
      if (isFinal && isLong && !tombstones.some((tombstone) => hits(tombstone, chunk))) {
        yield* pending.flush();
        yield* this.writer.add(chunk);
      } else if (chunks.some((open) => open.chunk.modifier !== 'last')) {
        yield* this.addWithEarlier(step);
      } else {
        const isFloat = chunks.every((open) => open.chunk.isFloat);
        const storage = isFloat ? STORAGES.Float : this.series.layout.storage;
        yield* pending.add(
          { ...label, isFloat },
          cursor.resolve(step, tombstones, storage, pending.scratch),
        );
      }
    }
    yield* pending.flush();
  }

  /** A modifier such as `sum` needs the samples that earlier blocks have at the same times. */
  private *addWithEarlier(step: Step): Work {
    const { earlier, inputs, tier } = this.job;
    const reader = new SeriesReader(this.series, [...earlier, ...inputs], tier.pages);
    const firstMs = Math.min(...step.chunks.map(({ chunk }) => chunk.firstMs));
    const { summarizedFromMs, summarizedToMs } = this.extent;
    for (let fromMs = Math.max(step.fromMs, firstMs, this.fromMs); fromMs < step.toMs;) {
      // What has become a summary in this rewrite must not be written as samples, too.
      if (this.job.later && this.extent.isSummarized(fromMs)) fromMs = summarizedToMs;
      const toMs =
        this.job.later && fromMs < summarizedFromMs
          ? Math.min(step.toMs, summarizedFromMs)
          : step.toMs;
      const runs: SampleRun[] = [];
      const isAll = yield* reader.scanSamples(
        { fromMs, toMs },
        (run) => runs.push(copyRun(run)) < 16,
      );
      for (const run of runs) yield* this.pending.add(this.label, run);
      fromMs = isAll ? toMs : runs.at(-1)!.timesMs.at(-1)! + 1;
    }
  }

  /** Takes whole cells, with the samples that any block has in them, so that a correction counts once. */
  private *summarize(groups: readonly Group[], later: readonly ChunkSource[]): Work {
    const { earlier, inputs, tier } = this.job;
    const { summarizedFromMs, summarizedToMs, summarySpans } = this.extent;
    const all = { fromMs: Math.max(summarizedFromMs, this.fromMs), toMs: summarizedToMs };
    const touching = groups.filter((group) => touches(group, all));
    const firstMs = touching.reduce((least, group) => Math.min(least, group.firstMs), Infinity);
    const lastMs = touching.reduce((most, group) => Math.max(most, group.lastMs), -Infinity);
    const reader = new SeriesReader(this.series, [...earlier, ...inputs, ...later], tier.pages);
    for (const { stepSec, startSec, endSec } of touching.length > 0 ? summarySpans : []) {
      const stepMs = stepSec * 1000;
      const fromMs = Math.max(floorTo(firstMs, stepMs), startSec * 1000, all.fromMs);
      const toMs = Math.min(ceilTo(lastMs + 1, stepMs), endSec * 1000, all.toMs);
      const chunks: Chunk[] = [];
      const builder = new SummaryBuilder((run) => {
        const endMs = Math.min(floorTo(run.timesMs.at(-1)!, stepMs) + stepMs, toMs);
        chunks.push(encodeSummaries(this.label, run.timesMs[0]!, endMs - 1, run));
      });
      yield* reader.scanSamples({ fromMs, toMs }, ({ timesMs, values }) => {
        for (let at = 0; at < values.length; at++) {
          builder.addValue(Math.max(floorTo(timesMs[at]!, stepMs), fromMs), values[at]!);
        }
        return true;
      });
      builder.flush();
      for (const chunk of chunks) yield* this.writer.add(chunk);
    }
    this.tombstones.push(forAllEpochs(all));
  }

  private *copySummaries(groups: readonly Group[]): Work {
    const { fromMs, tombstones } = this;
    for (const group of groups) {
      for (const chunk of yield* group.load()) {
        if (tombstones.some((tombstone) => covers(tombstone, chunk))) continue;
        const run =
          chunk.kind === Kind.SUMMARIES ? attempt(() => decodeSummaries(chunk)) : undefined;
        const kept = run && filterSummaries(run, (timeMs) => timeMs >= fromMs);
        if (kept === undefined) this.losses.push(chunk);
        else if (chunk.firstMs >= fromMs) yield* this.writer.add(chunk);
        else if (kept.counts.length > 0)
          yield* this.writer.add(encodeSummaries(chunk, fromMs, chunk.lastMs, kept));
      }
      yield;
    }
  }

  /** Of the totals of one roll-up for one time, only the newest can still be right. */
  private *copyTotals(groups: readonly Group[]): Work {
    const fromMs = Math.max(this.fromMs, this.extent.summarizedToMs);
    const newest = new Map<string, Chunk>();
    for (const group of groups) {
      for (const chunk of yield* group.load()) {
        if (chunk.lastMs >= fromMs)
          newest.set([chunk.firstMs, chunk.lastMs, chunk.epoch].join(), chunk);
      }
    }
    for (const chunk of newest.values()) yield* this.writer.add(chunk);
  }
}

/** Collects one series' samples until they fill a chunk. */
class PendingSamples {
  /** For the run that is added next. */
  readonly scratch = createScratch();
  private readonly timesMs = new Float64Array(CHUNK_SAMPLES);
  private readonly values = new Float64Array(CHUNK_SAMPLES);
  private length = 0;
  private label: ChunkLabel | undefined = undefined;

  constructor(private readonly writer: BlockWriter) {}

  get isEmpty(): boolean {
    return this.length === 0;
  }

  *add(label: ChunkLabel, run: SampleRun): Work {
    if (label.isFloat !== this.label?.isFloat) yield* this.flush();
    this.label = label;
    for (let from = 0; from < run.values.length;) {
      const part = sliceRun(
        run,
        from,
        Math.min(run.values.length, from + CHUNK_SAMPLES - this.length),
      );
      this.timesMs.set(part.timesMs, this.length);
      this.values.set(part.values, this.length);
      from += part.values.length;
      this.length += part.values.length;
      if (this.length === CHUNK_SAMPLES) yield* this.flush();
    }
  }

  *flush(): Work {
    const { timesMs, values, length } = this;
    this.length = 0;
    if (length > 0)
      yield* this.writer.add(encodeSamples(this.label!, sliceRun({ timesMs, values }, 0, length)));
  }
}

function forAllEpochs({ fromMs, toMs }: RangeMs): Tombstone {
  return { firstEpoch: 0, lastEpoch: Infinity, fromMs, toMs };
}
