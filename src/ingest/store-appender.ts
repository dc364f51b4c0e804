import type { Counters } from '../base/counters.js';
import type { Limits } from '../base/limits.js';
import type { Clock } from '../base/time.js';
import type { Work } from '../base/work.js';
import { Timeline } from '../events/timeline.js';
import { Volatile, type Durability } from '../persistence/durability.js';
import type { Store } from '../store/store.js';
import type { Logger } from '../system/log.js';
import { Pacer } from '../system/pace.js';
import type { Appender, Batch, InputMetadata, SeriesRef } from './appender.js';
import { CollisionWarner } from './collisions.js';
import { seriesOf, StoreBatch } from './store-batch.js';
import { TagRules } from './tag-rules.js';

/** What the appender needs of an open data folder, beside its `Durability`. */
interface OpenFolder extends InputMetadata {
  /** Whether so much is waiting for a failing disk that no more may be added. */
  readonly isBackedUp: boolean;
  readonly wal: { flush(): unknown };
}

/** Appends to the store of this process. Until `persistTo` is called, nothing reaches a disk. */
export class StoreAppender implements Appender {
  readonly limits: Limits;
  readonly clock: Clock;
  readonly catalog: Appender['catalog'];
  readonly tagRules: TagRules;
  readonly counters: Counters;
  /** Whoever calls `persistTo` with a folder must also open this on it. */
  readonly timeline: Timeline;
  /** The store takes each change at once, so one batch without state serves all writers. */
  private readonly batch: Batch;
  private readonly inMemory = new Volatile();
  private durability: Durability = this.inMemory;
  private folder: OpenFolder | undefined = undefined;

  constructor(
    private readonly store: Store,
    rules: { readonly dropsUndeclared: boolean; readonly tagRules?: TagRules },
    log?: Logger,
  ) {
    this.limits = store.limits;
    this.clock = store.clock;
    this.catalog = store.catalog;
    this.tagRules = rules.tagRules ?? new TagRules();
    this.counters = store.counters;
    this.timeline = new Timeline(store.limits);
    const collisions = log && new CollisionWarner(log);
    this.batch = new StoreBatch(store, rules.dropsUndeclared, this.timeline, collisions);
  }

  get metadata(): InputMetadata {
    return this.folder ?? this.inMemory;
  }

  get seriesCount(): number {
    return this.store.seriesCount;
  }

  get isWritable(): boolean {
    try {
      this.durability.check();
      return true;
    } catch {
      return false;
    }
  }

  /** `durability` is the folder itself, or the archiver, which can also hold writers back. */
  persistTo(durability: Durability, folder?: OpenFolder): void {
    this.durability = durability;
    this.folder = folder;
  }

  async write<T>(fill: (batch: Batch) => Work<T>, pacer = new Pacer()): Promise<T> {
    this.durability.check();
    const result = await pacer.run(fill(this.batch));
    const committing = this.durability.commit();
    if (committing) await committing;
    return result;
  }

  async writeAtomically(fill: (batch: Batch) => void): Promise<void> {
    this.durability.check();
    this.metadata.inOneFrame(() => {
      fill(this.batch);
    });
    await this.durability.commit();
  }

  writeBestEffort(fill: (batch: Batch) => void): void {
    if (this.folder?.isBackedUp) return;
    fill(this.batch);
    this.folder?.wal.flush();
  }

  isStale(series: SeriesRef): boolean {
    return seriesOf(series).isDropped;
  }
}
