import { Driver, finish, type Work } from '../../base/work.js';
import type { Store } from '../../store/store.js';
import { Cancelled, runPaced } from '../../system/pace.js';
import type { Folder } from '../files/folder.js';
import type { Reporter } from '../reporter.js';
import type { Recovery } from '../recovery/recovery.js';
import type { WalWriter } from '../wal/writer.js';
import { SnapshotWriter } from './writer.js';

/** A snapshot is due once the WAL has this size, or half the last snapshot's if that is more. */
const LARGE_WAL_BYTES = 64 * 1024 * 1024;
const RETRY_MS = 60_000;

interface Source {
  readonly wal: WalWriter;
  readonly notes: ReadonlyMap<string, string>;
  readonly recovery: Recovery;
  flushHead(): Work;
}

/** Says when a snapshot is due, takes it, and removes the files that it replaces. */
export class Checkpoints {
  count = 0;
  failureCount = 0;
  /** Of the newest snapshot that is known to be whole. */
  last: { readonly seq: number; readonly bytes: number } | undefined;
  lastDurationMs = 0;
  private dueMs: number;
  private notBeforeMs = -Infinity;
  /** The WAL's `totalBytes` when the last snapshot began. */
  private coveredBytes: number;
  private running: { readonly task: Work; readonly ended: Promise<void> } | undefined = undefined;
  private isCancelled = false;
  private isInterrupted = false;

  constructor(
    private readonly folder: Folder,
    private readonly store: Store,
    private readonly source: Source,
    private readonly options: { readonly checkpointSec: number; readonly log: Reporter },
  ) {
    const { base, damages, replayedBytes, restored } = source.recovery;
    this.last = base;
    this.coveredBytes = -replayedBytes;
    const isUrgent = damages.length > 0 || restored.definitions.longUnitIds.size > 0;
    this.dueMs = isUrgent ? -Infinity : Infinity;
  }

  /** Starts the interval, once the store has skipped its downtime. */
  schedule(): void {
    this.dueMs = Math.min(this.dueMs, this.store.runningMs() + this.options.checkpointSec * 1000);
  }

  /** What a start would have to replay. */
  get logBytes(): number {
    return this.source.wal.totalBytes - this.coveredBytes;
  }

  /** Resolves when no snapshot is under way. */
  get idle(): Promise<void> | undefined {
    return this.running?.ended;
  }

  startIfDue(): void {
    const nowMs = this.store.runningMs();
    const isLarge = this.logBytes >= Math.max(LARGE_WAL_BYTES, (this.last?.bytes ?? 0) / 2);
    if (this.running || this.isCancelled || nowMs < this.notBeforeMs) return;
    if (nowMs < this.dueMs && !isLarge) return;
    const task = this.take();
    const ended = runPaced(task, () => this.isCancelled || this.isInterrupted)
      .catch(() => undefined)
      .finally(() => (this.running = undefined));
    this.running = { task, ended };
  }

  /** Gives up the snapshot under way, and starts no other. */
  cancel(): Promise<void> | undefined {
    this.isCancelled = true;
    return this.abort();
  }

  /** Gives up the snapshot under way. */
  *interrupt(): Work {
    this.isInterrupted = true;
    yield this.abort();
    this.isInterrupted = false;
  }

  private abort(): Promise<void> | undefined {
    if (!this.folder.disk.isBlocking) return this.idle;
    // The task never waits for such a disk, so it has ended or stands at a pause. It is cancelled at
    // its next pause, and then runs on to clean up after itself.
    const task = this.running?.task;
    if (task === undefined || new Driver(task).run(() => 'paused').done) return undefined;
    if (!task.throw(new Cancelled()).done) finish(task);
    return undefined;
  }

  /** A failure is logged and no more, as the WAL still has everything. */
  *take(): Work {
    const { store, options } = this;
    try {
      yield* this.write();
      this.dueMs = store.runningMs() + options.checkpointSec * 1000;
    } catch (error) {
      if (error instanceof Cancelled) return;
      this.failureCount++;
      this.notBeforeMs = store.runningMs() + Math.min(RETRY_MS, options.checkpointSec * 1000);
      options.log.error({ reason: (error as Error).message }, 'a snapshot could not be written');
    }
  }

  /** As `take`, but a failure is thrown. No other snapshot may be under way. */
  *write(): Work {
    const { folder, store, last } = this;
    const { wal, notes } = this.source;
    const flushHead = (): Work => this.source.flushHead();
    if (wal.flush() === (last?.seq ?? 1)) return;
    const startMs = performance.now();
    const { moveCount } = wal;
    // A new segment lets the WAL before the snapshot go as whole files. After a sync, it starts
    // with next to nothing.
    yield wal.segments.sync();
    yield wal.segments.sync(true);
    const seq = wal.segments.segmentSeq;
    const { totalBytes } = wal;
    let bytes = 0;
    yield* folder.create(folder.pathOf('snapshot', seq), function* (handle) {
      const writer = new SnapshotWriter(folder.disk, handle, wal, moveCount);
      yield* writer.write(store, notes, flushHead);
      bytes = writer.writtenBytes;
    });
    this.last = { seq, bytes };
    this.coveredBytes = totalBytes;
    this.lastDurationMs = performance.now() - startMs;
    this.count++;
    // The one before stays, with its WAL, for when this one turns out damaged.
    if (last) yield* folder.prune(last.seq, seq);
  }
}
