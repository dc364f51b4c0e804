import { RingtreeError } from '../store/errors.js';
import { LimitError } from '../store/limits.js';
import type { Store } from '../store/store.js';
import type { Period } from '../store/time.js';
import { finish, type Work } from '../store/work.js';
import { adopt, claimByPath, type Claim } from './adoption.js';
import { Checkpoints } from './checkpoints.js';
import type { Durability, FsyncMode, Ledger } from './durability.js';
import type { Folder } from './folder.js';
import { Journal } from './journal.js';
import {
  enforceLimit,
  explain,
  recover,
  tooLarge,
  withProgress,
  type Reporter,
} from './opening.js';
import type { Recovery } from './recovery.js';
import { runTask, type Task } from './task.js';

/** With the time that a sync takes, a write is safe within a second. */
const TICK_MS = 500;
/** Unsynced frames are held in memory too. Past these, a sync starts early, and writers wait. */
const EARLY_SYNC_BYTES = 8 * 1024 * 1024;
const MOST_UNSYNCED_BYTES = 32 * 1024 * 1024;

const DOWNTIME_NOTE = 'downtimes';
const REMEMBERED_DOWNTIMES = 16;
/** More than the stretch of log between a definition's first and last copy can hold. */
const RECENT_DEFINITIONS = 1000;

export interface StorageOptions {
  readonly fsync: FsyncMode;
  readonly checkpointSec: number;
  readonly log: Reporter;
  /** By default, `claimByPath`. */
  readonly claim?: Claim;
  /** Ends a start that nobody waits for any more, with `Cancelled`. */
  readonly isCancelled?: () => boolean;
}

/** Keeps a store in a folder. */
export class DataFolder implements Durability, Ledger {
  readonly isDurable = true;
  readonly notes: Map<string, string>;
  readonly journal: Journal;
  readonly checkpoints: Checkpoints;
  /** What the start has found. */
  readonly losses: {
    files: number;
    frames: number;
    samples: number;
    tornBytes: number;
    cells: number;
  };
  private timer: NodeJS.Timeout | undefined = undefined;
  private syncedMs = performance.now();
  private wasFailing = false;
  private isFlushDue = false;
  private isClosed = false;

  private constructor(
    private readonly folder: Folder,
    private readonly store: Store,
    readonly recovery: Recovery,
    private readonly options: StorageOptions,
  ) {
    const { notes, nextSeq, nextId, entries } = recovery.restored;
    this.notes = notes;
    const { damages, strayCount: samples, tornTail } = recovery;
    const frames = damages.reduce((sum, { lostFrames }) => sum + lostFrames, 0);
    this.losses = {
      files: damages.length,
      frames,
      samples,
      tornBytes: tornTail?.bytes ?? 0,
      cells: 0,
    };
    this.journal = new Journal(folder, nextSeq, nextId);
    const replayed = [...entries.values()]
      .slice(-RECENT_DEFINITIONS)
      .filter((e) => e.fromSeq === 0);
    this.journal.defineAgain(replayed.map(({ series }) => series));
    entries.clear();
    this.checkpoints = new Checkpoints(folder, store, this, options);
  }

  /** Reads the folder into an empty store, and records its changes. The caller holds the lock. */
  static async open(folder: Folder, store: Store, options: StorageOptions): Promise<DataFolder> {
    function* start(): Task<DataFolder> {
      yield* folder.prepare();
      const opened = new DataFolder(
        folder,
        store,
        yield* recover(folder, store, options.log),
        options,
      );
      yield* opened.start();
      return opened;
    }
    return runTask(start(), options.isCancelled).catch((error: unknown) => {
      throw explain(folder, error);
    });
  }

  /** Whether even the few changes that nobody waits for should be left out. */
  get isBackedUp(): boolean {
    return this.journal.unsyncedBytes > MOST_UNSYNCED_BYTES;
  }

  check(): void {
    if (this.isClosed) throw this.folder.error('has been closed');
    const { failure } = this.journal.segments;
    if (failure) throw diskError(failure, 'nothing was stored');
  }

  commit(): Promise<void> | undefined {
    const { journal, folder } = this;
    if (this.isClosed) throw folder.error('has been closed');
    journal.flush();
    const { failure } = journal.segments;
    if (failure) refuseLate(failure);
    // A program that writes without a pause gives the timer no turn.
    const isLate = folder.disk.isBlocking && performance.now() - this.syncedMs > TICK_MS;
    if (this.options.fsync === 'always' || this.isBackedUp || isLate) {
      try {
        return this.sync()?.catch(refuseLate);
      } catch (error) {
        refuseLate(error);
      }
    }
    if (journal.unsyncedBytes > EARLY_SYNC_BYTES) void this.tick();
    return undefined;
  }

  setNote(key: string, text: string): void {
    if ((this.notes.get(key) ?? '') === text) return;
    if (text === '') this.notes.delete(key);
    else this.notes.set(key, text);
    this.journal.noted(key, text, this.store.clock());
    if (this.isFlushDue) return;
    this.isFlushDue = true;
    queueMicrotask(() => {
      this.isFlushDue = false;
      this.journal.flush();
    });
  }

  inOneFrame(change: () => void): void {
    this.journal.inOneFrame(change);
  }

  sync(): Promise<void> | undefined {
    this.syncedMs = performance.now();
    return this.journal.segments.sync();
  }

  /** Gives the stored series that `claim` has a scheme for their settings of today. */
  *adopt(claim: Claim): Work {
    const { log } = this.options;
    const adoption = yield* withProgress(adopt(this.store, claim), () => {
      log.info({}, 'carrying series into their new layers');
    });
    const { carriedCount: series, lostCellCount: lostCells, keptCount } = adoption;
    this.losses.cells += lostCells;
    if (series > 0) {
      log[lostCells > 0 ? 'warn' : 'info'](
        { series, lostCells },
        'series have new layers or types',
      );
    }
    if (keptCount > 0 && claim === claimByPath) {
      log.info(
        { series: keptCount },
        'series that are not declared any more stay until they expire',
      );
    }
  }

  /** Syncs, tries a failed disk again, and starts a snapshot that is due. Never rejects. */
  async tick(): Promise<void> {
    if (this.isClosed) return;
    const { log } = this.options;
    const { segments } = this.journal;
    try {
      await this.sync();
      if (this.wasFailing) log.info({}, 'the disk works again, and writes are taken');
      this.wasFailing = false;
      this.checkpoints.startIfDue();
    } catch (error) {
      const reason = (segments.failure ?? (error as Error)).message;
      if (!this.wasFailing) log.error({ reason }, 'the log cannot be written; writes are refused');
      this.wasFailing = true;
    }
  }

  /** Syncs the log and writes a last snapshot. On a blocking disk, it is over when it returns. */
  close(): Promise<void> | undefined {
    if (this.isClosed) return undefined;
    this.isClosed = true;
    clearInterval(this.timer);
    if (!this.folder.disk.isBlocking) return runTask(this.end());
    finish(this.end());
    return undefined;
  }

  private *start(): Task {
    const { folder, store, journal, recovery, options } = this;
    // Until the first sync there is no file, so a start that is refused leaves no record.
    store.recorder = journal;
    try {
      yield* this.adopt(options.claim ?? claimByPath);
    } catch (error) {
      throw error instanceof LimitError ? tooLarge(folder, store, 'over ') : error;
    }
    enforceLimit(folder, store);
    yield* this.resume();
    for (const { file } of recovery.damages.filter(({ exists }) => exists)) {
      try {
        options.log.warn({ file: folder.setAside(file, store.clock()) }, 'a damaged file is kept');
      } catch (error) {
        options.log.error({ file, reason: (error as Error).message }, 'it cannot be set aside');
      }
    }
    if (recovery.tornTail) folder.disk.truncate(recovery.tornTail.file, recovery.tornTail.at);
    // On a full disk, the start goes on, so that queries are answered.
    yield this.tick();
    this.timer = setInterval(() => void this.tick(), TICK_MS).unref();
  }

  /** The time in which nothing could arrive is no silence. */
  private *resume(): Work {
    const { store, journal, notes } = this;
    const [aliveMs, nowMs] = [this.recovery.restored.aliveMs, store.clock()];
    store.downtimes = JSON.parse(notes.get(DOWNTIME_NOTE) ?? '[]') as Period[];
    if (aliveMs === -Infinity || aliveMs >= nowMs) return;
    for (const series of store.root.allSeries()) {
      series.postponeExpiry(nowMs - aliveMs);
      yield;
    }
    const downtime = { start: Math.floor(aliveMs / 1000), end: Math.floor(nowMs / 1000) };
    store.downtimes = [downtime, ...store.downtimes].slice(0, REMEMBERED_DOWNTIMES);
    journal.resumed(nowMs - aliveMs);
    this.setNote(DOWNTIME_NOTE, JSON.stringify(store.downtimes));
  }

  private *end(): Task {
    const { checkpoints, journal, store } = this;
    try {
      yield checkpoints.cancel();
      try {
        yield this.sync();
      } catch {
        // A second try writes all that is not safe into a new segment.
        yield this.sync();
      }
      yield* checkpoints.take();
    } catch (error) {
      throw diskError(error, 'the last changes may be lost');
    } finally {
      store.recorder = undefined;
      journal.segments.close();
    }
  }
}

function refuseLate(error: unknown): never {
  throw diskError(error, 'this write may or may not be kept');
}

function diskError(error: unknown, outcome: string): RingtreeError {
  // The system's message ends with a path, which is not a client's business.
  const [cause] = (error as Error).message.split(',');
  return new RingtreeError('ERR_DISK', `the data folder cannot be written (${cause!}); ${outcome}`);
}
