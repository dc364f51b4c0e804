import { getHeapStatistics } from 'node:v8';
import type { Counters } from '../../base/counters.js';
import { isUnavailable, RingtreeError } from '../../base/errors.js';
import type { Limits } from '../../base/limits.js';
import { Refusal } from '../../base/refusal.js';
import type { Clock } from '../../base/time.js';
import { drive, type Work } from '../../base/work.js';
import type { Appender, Batch, InputMetadata, Sender } from '../../ingest/appender.js';
import type { TagRules } from '../../ingest/tag-rules.js';
import { Pacer } from '../../system/pace.js';
import type { Entry } from '../log/entry.js';
import type { Publisher } from '../log/publisher.js';
import { RECEIPT } from '../log/receipts.js';
import type { Peers } from '../peers.js';
import { GroupCommit } from './group-commit.js';
import { ENTRY_FILL, SiteBatch, type BatchParts } from './site-batch.js';

/** Ringtree's own samples wait for NATS in so many writes at most. */
const MAX_BEST_EFFORT_WRITES = 360;
/**
 * The key cache has four routes for a series, and one with a level of its own takes 256 bytes. Those
 * that are allowed for other instances' series may fill a quarter of the heap.
 */
const MAX_FOREIGN_SERIES = Math.floor(getHeapStatistics().heap_size_limit / 4 / (4 * 256));

export interface SiteAppenderParts extends BatchParts {
  /** The one that appends to this instance's store, whose settings this one has too. */
  readonly local: Appender;
  readonly publisher: Publisher;
  readonly peers: Peers;
  /** Counts the whole site's series. */
  readonly observer: { readonly seriesCount: number };
  /** Why the log cannot be written at present. */
  readonly findProblem: () => string | undefined;
  readonly stopping: AbortSignal;
}

/** Appends to the site's log, from which each sample's owners store it. */
export class SiteAppender implements Appender {
  readonly limits: Limits;
  readonly clock: Clock;
  readonly catalog: Appender['catalog'];
  readonly tagRules: TagRules;
  readonly counters: Readonly<Counters>;
  private readonly groups = new GroupCommit((samples, senders) =>
    this.publish({ samples }, senders),
  );
  private bestEffortCount = 0;
  private lastBestEffort: Promise<unknown> = Promise.resolve();

  constructor(protected readonly parts: SiteAppenderParts) {
    const { local } = parts;
    this.limits = local.limits;
    this.clock = local.clock;
    this.catalog = local.catalog;
    this.tagRules = local.tagRules;
    this.counters = local.counters;
  }

  get metadata(): InputMetadata {
    return this.parts.local.metadata;
  }

  get seriesCount(): number {
    return this.parts.local.seriesCount;
  }

  /** Its senders name series that any instance holds, however few it has itself. */
  get cachedSeriesCount(): number {
    const { local, observer } = this.parts;
    return Math.max(local.seriesCount, Math.min(observer.seriesCount, MAX_FOREIGN_SERIES));
  }

  get isWritable(): boolean {
    return this.parts.findProblem() === undefined;
  }

  async write<T>(
    fill: (batch: Batch) => Work<T>,
    pacer = new Pacer(),
    sender: Sender = {},
  ): Promise<T> {
    const { parts } = this;
    const problem = sender.cannotRepeat ? undefined : parts.findProblem();
    if (problem) throw new RingtreeError('ERR_UNAVAILABLE', `${problem}; nothing was stored`);
    const batch = new SiteBatch(parts);
    // Entries go out while a large body is still being read, so that it takes no more memory.
    const result = await drive(fill(batch), () => {
      if (batch.isFull(parts.publisher.messageBytes)) return this.send(batch, sender);
      return pacer.isDue ? pacer.pause() : undefined;
    });
    while (!batch.isEmpty) await this.send(batch, sender);
    return result;
  }

  /** A site's notes belong to a role, so only the appender of a role's term can do this. */
  writeAtomically: Appender['writeAtomically'] = () => {
    throw new Error('an input that keeps notes must use `SiteInputs.runOnOne`');
  };

  writeBestEffort(fill: (batch: Batch) => void): void {
    if (this.bestEffortCount >= MAX_BEST_EFFORT_WRITES) return;
    const batch = new SiteBatch(this.parts);
    fill(batch);
    this.bestEffortCount++;
    this.lastBestEffort = this.lastBestEffort
      .then(async () => {
        while (!batch.isEmpty) await this.send(batch, { cannotRepeat: true });
      })
      // It fails only at a stop.
      .catch(() => undefined)
      .finally(() => this.bestEffortCount--);
  }

  isStale(): boolean {
    return false;
  }

  private send(batch: SiteBatch, sender: Sender): Promise<void> {
    const { publisher, stopping } = this.parts;
    const entry = batch.takeEntry(publisher.messageBytes);
    if (sender.cannotRepeat) return this.publish(entry, [sender], stopping);
    if (entry.timeline) return this.publish(entry, [sender]);
    return this.groups.add(entry.samples![0]!, sender, ENTRY_FILL * publisher.messageBytes);
  }

  private async publish(entry: Entry, senders: Sender[], until?: AbortSignal): Promise<void> {
    const position = await this.parts.publisher.publish(entry, until);
    await drive(this.awaitReceipts(entry, position, senders));
  }

  /**
   * The entry is safe by now. Waiting for its owners lets the sender hear of what they refuse, and keeps
   * senders from outrunning them. An owner that is out of reach will store it later. `senders` has one
   * for each block, or none.
   */
  protected *awaitReceipts({ samples }: Entry, position: number, senders: Sender[]): Work {
    const { peers } = this.parts;
    if (samples === undefined) return;
    const partitions = new Set<number>();
    for (const block of samples) {
      for (const level of block.levelIndexes) partitions.add(block.partitions[level]!);
    }
    try {
      yield* peers.gather([...partitions], position, function* (share) {
        const receipt = yield* peers.call(share.instance, RECEIPT, { share, isEdit: false });
        for (const { block, reason, message, count } of receipt.refusals) {
          senders[block]?.onRefusal?.(new Refusal(reason, message), count);
        }
      });
    } catch (error) {
      if (!isUnavailable(error)) throw error;
    }
  }
}
