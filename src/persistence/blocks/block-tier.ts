// The disk tier as the store sees it: it takes chunks into the head, and reads from heads and blocks.
// `Flusher` and `Compactor` do the writing.
import { Cache } from '../../base/cache.js';
import type { RangeMs, SampleRun } from '../../base/columns.js';
import type { Limits } from '../../base/limits.js';
import { collectWarnings, warn } from '../../base/warnings.js';
import type { Wait, Work } from '../../base/work.js';
import type {
  DiskTier,
  SummaryRun,
  TakeSamples,
  TotalRun,
  TotalsKey,
} from '../../store/disk/tier.js';
import type { Modifier } from '../../store/modifiers.js';
import type { Series } from '../../store/series.js';
import type { Folder } from '../files/folder.js';
import type { Reporter } from '../reporter.js';
import { BlockGone, type Pages } from './block-file.js';
import { BlockSet } from './block-set.js';
import { encodeSamples, encodeSummaries, encodeTotals, type ChunkLabel } from './chunk.js';
import { DamageLog } from './damage.js';
import { Head } from './head.js';
import { KeptRetention } from './kept-retention.js';
import { SeriesReader } from './series-reader.js';
import type { ChunkSource } from './source.js';

const MIB = 1024 * 1024;
const PAGE_BYTES = 32 * 1024;
const MAX_HEAD_BYTES = 8 * MIB;
const MAX_BLOCK_BYTES = 4096 * MIB;
/** No block is larger than this share of the limit, so that there is always room to rewrite one. */
const BLOCK_SHARE = 1 / 16;
const MIN_DEFAULT_LIMIT_BYTES = 64 * MIB;
/** Kept totals get this share of `limits.block-cache`, so that a long read cannot push them out. */
const TOTALS_SHARE = 1 / 4;

export class BlockTier implements DiskTier<Series> {
  readonly set: BlockSet;
  readonly damage: DamageLog;
  readonly retention: KeptRetention;
  readonly pages: Pages;
  readonly totals: Cache;
  /** By their number, the series that have an extent. */
  readonly series = new Map<number, Series>();
  /** The heads that take no more and wait for the disk, the oldest first. */
  readonly fullHeads: Head[] = [];
  /** `limits.disk`, or its default for this file system. */
  limitBytes: number;
  /** Whether a replay is in frames whose chunks are in blocks already. */
  isRepeating = false;
  /** Is set by whoever writes the heads out. */
  waitForRoom: (() => Wait) | undefined = undefined;
  private head = new Head();

  constructor(folder: Folder, limits: Limits, log: Reporter) {
    this.damage = new DamageLog(log);
    this.set = new BlockSet(folder, this.damage);
    this.retention = new KeptRetention(folder);
    this.limitBytes = limits.disk;
    const cacheBytes = limits['block-cache'];
    this.pages = { cache: new Cache(cacheBytes * (1 - TOTALS_SHARE)), pageBytes: PAGE_BYTES };
    this.totals = new Cache(cacheBytes * TOTALS_SHARE);
  }

  get maxBlockBytes(): number {
    return Math.min(this.limitBytes * BLOCK_SHARE, MAX_BLOCK_BYTES);
  }

  /** What the blocks may take. The rest of the limit is kept free for rewriting one of them. */
  get usableBytes(): number {
    const largest = this.set.blocks.reduce(
      (most, { bytes }) => Math.max(most, bytes),
      this.maxBlockBytes,
    );
    return Math.max(this.limitBytes - 2 * largest, this.limitBytes / 2);
  }

  /** A head is full at this size. */
  get maxHeadBytes(): number {
    return Math.min(this.maxBlockBytes, MAX_HEAD_BYTES);
  }

  /** The oldest first. */
  get heads(): Head[] {
    return [...this.fullHeads, this.head];
  }

  /** The memory of all heads. */
  get headBytes(): number {
    return this.fullHeads.reduce((sum, { bytes }) => sum + bytes, this.head.bytes);
  }

  get backlog(): Wait {
    return this.fullHeads.length > 1 ? this.waitForRoom?.() : undefined;
  }

  get generation(): number {
    return this.set.changeCount;
  }

  /** Reads what a start needs of the blocks, whose files must be open. */
  *load(): Work {
    const { set } = this;
    yield* set.load();
    this.retention.refresh();
    if (this.limitBytes < Infinity) return;
    // A tenth of the file system, but never most of what is free, and never less than is in use.
    const { total, free } = set.folder.disk.space(set.folder.path);
    const wantedBytes = Math.min(total / 10, set.bytes + free / 2);
    this.limitBytes = Math.ceil(
      Math.max(wantedBytes, Math.min(total / 10, 1.25 * set.bytes), MIN_DEFAULT_LIMIT_BYTES),
    );
  }

  /** To be called between two frames of the WAL. `walSeq` is the number of the later one. */
  endFrame(walSeq: number): void {
    if (this.head.bytes >= this.maxHeadBytes) this.closeHead(walSeq);
  }

  /** As `endFrame`, however little the head has. */
  closeHead(walSeq: number): void {
    if (this.head.bytes === 0) return;
    this.head.walSeq = walSeq;
    this.fullHeads.push(this.head);
    this.head = new Head();
  }

  adopt(series: Series): void {
    this.series.set(series.id, series);
  }

  forget(series: Series): void {
    this.series.delete(series.id);
  }

  keptSecOf({ scheme }: Series): number {
    return this.retention.secondsFor(scheme);
  }

  addSamples(series: Series, run: SampleRun): void {
    if (!this.isRepeating) this.head.add(encodeSamples(labelOf(series), run));
  }

  addLate(series: Series, timeMs: number, value: number, modifier: Modifier): void {
    if (!this.isRepeating) this.head.addLate(labelOf(series, modifier), timeMs, value);
  }

  addSummaries(series: Series, run: SummaryRun): void {
    const { timesMs } = run;
    if (!this.isRepeating)
      this.head.add(encodeSummaries(labelOf(series), timesMs[0]!, timesMs.at(-1)!, run));
  }

  *scanSamples(series: Series, { fromMs, toMs }: RangeMs, take: TakeSamples): Work<boolean> {
    const takeAndMoveOn: TakeSamples = (run) => {
      fromMs = run.timesMs.at(-1)! + 1;
      return take(run);
    };
    return yield* this.read(series, (reader) =>
      reader.scanSamples({ fromMs, toMs }, takeAndMoveOn),
    );
  }

  findLastChunk(series: Series, range: RangeMs): Work<number> {
    return this.read(series, (reader) => reader.findLastChunk(range));
  }

  scanSummaries(series: Series, range: RangeMs, take: (run: SummaryRun) => void): Work {
    return this.read(series, (reader) => reader.scanSummaries(range, take));
  }

  *keepTotals(
    first: Series,
    key: TotalsKey,
    isDurable: boolean,
    compute: () => Work<TotalRun>,
  ): Work<TotalRun> {
    const { fingerprint } = key;
    let totals = this.totals.get(fingerprint) as TotalRun | undefined;
    if (totals) return totals;
    if (isDurable) totals = yield* this.read(first, (reader) => reader.findTotals(key));
    if (totals === undefined) {
      const warnings: string[] = [];
      totals = yield* collectWarnings(compute(), warnings);
      warnings.forEach(warn);
      // Incomplete totals are worked out each time, so that each answer says so.
      if (warnings.length > 0) return totals;
      // They are only a copy, so they are not worth holding writers back for.
      if (isDurable && this.headBytes < 2 * this.maxHeadBytes)
        this.head.add(encodeTotals(first.id, key, totals));
    }
    this.totals.set(fingerprint, totals, totals.sums.byteLength + totals.counts.byteLength);
    return totals;
  }

  /** Starts again with the blocks of the moment, whenever one of those it had is gone. */
  private *read<T>(series: Series, read: (reader: SeriesReader) => Work<T>): Work<T> {
    for (;;) {
      const { changeCount, blocks } = this.set;
      const sources: ChunkSource[] = [...blocks, ...this.heads];
      try {
        return yield* read(new SeriesReader(series, sources, this.pages));
      } catch (error) {
        if (!(error instanceof BlockGone) || changeCount === this.set.changeCount) throw error;
      }
    }
  }
}

export function labelOf({ id, extent, layout }: Series, modifier: Modifier = 'last'): ChunkLabel {
  return { id, epoch: extent!.epoch, isFloat: layout.storage.isFloat, modifier };
}
