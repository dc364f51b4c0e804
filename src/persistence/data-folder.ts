import { RingtreeError } from '../base/errors.js';
import { finish, type Work } from '../base/work.js';
import type { Store } from '../store/store.js';
import { Cancelled, runPaced } from '../system/pace.js';
import { BackupFolder } from './backup/backup-folder.js';
import type { BlockTier } from './blocks/block-tier.js';
import { TierUpkeep } from './blocks/upkeep.js';
import type { Durability, FsyncMode, MetadataLog } from './durability.js';
import { runOn } from './files/disk.js';
import type { Folder } from './files/folder.js';
import { applySettings, checkMemory, retireUnclaimed } from './recovery/apply-settings.js';
import { claimByPath, type Claim } from './recovery/claims.js';
import { explain, recover } from './recovery/opening.js';
import type { Recovery } from './recovery/recovery.js';
import { Repair } from './recovery/repair.js';
import type { Reporter } from './reporter.js';
import { ClockGuard } from './set-aside/clock-guard.js';
import { SetAside } from './set-aside/set-aside.js';
import { FolderShelf } from './set-aside/shelf.js';
import { Checkpoints } from './snapshots/checkpoints.js';
import { WalWriter } from './wal/writer.js';

/** With the time that a sync takes, a write is safe within a second. */
const TICK_MS = 500;
/** Unsynced frames are held in memory too. Past these, a sync starts early, and writers wait. */
const EARLY_SYNC_BYTES = 8 * 1024 * 1024;
const MAX_UNSYNCED_BYTES = 32 * 1024 * 1024;

/** More than the stretch of the WAL between a definition's first and last copy can hold. */
const RECENT_DEFINITIONS = 2000;

export interface StorageOptions {
  readonly fsync: FsyncMode;
  readonly checkpointSec: number;
  readonly log: Reporter;
  /** By default, `claimByPath`. */
  readonly claim?: Claim;
  /** Ends a start that nobody waits for any more, with `Cancelled`. */
  readonly isCancelled?: () => boolean;
  /** Locks the folder again after its lock was deleted, or rejects. */
  readonly relock?: () => Promise<void>;
}

/** Keeps a store in a folder. */
export class DataFolder implements Durability, MetadataLog {
  readonly isDurable = true;
  readonly notes: Map<string, string>;
  readonly wal: WalWriter;
  readonly checkpoints: Checkpoints;
  readonly clockGuard: ClockGuard;
  readonly repair: Repair;
  /** What the start has found. */
  readonly losses: {
    files: number;
    frames: number;
    samples: number;
    tornBytes: number;
    cells: number;
  };
  readonly shelf: FolderShelf;
  readonly tier: BlockTier;
  /** A blocking disk, which is the library's, has no disk tier. */
  readonly upkeep: TierUpkeep | undefined;
  private maintenance: Promise<void> | undefined = undefined;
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
    const tier = (this.tier = recovery.tier);
    this.wal = new WalWriter(folder, nextSeq, nextId, tier.endFrame.bind(tier));
    const parts = {
      store,
      tier,
      metadata: this,
      endFrame: this.wal.flush.bind(this.wal),
      log: options.log,
    };
    this.upkeep = folder.disk.isBlocking ? undefined : new TierUpkeep(parts);
    this.wal.defineAgain(recovery.restored.lastMade(RECENT_DEFINITIONS));
    entries.clear();
    this.checkpoints = new Checkpoints(folder, store, this, options);
    this.shelf = new FolderShelf(folder);
    this.clockGuard = new ClockGuard(new SetAside(store, this, this.shelf, options.log));
    this.repair = new Repair(folder, store, this, options);
  }

  /** Reads the folder into an empty store, and records its changes. The caller holds the lock. */
  static async open(folder: Folder, store: Store, options: StorageOptions): Promise<DataFolder> {
    function* start(): Work<DataFolder> {
      yield* new BackupFolder(folder).restore();
      const recovery = yield* recover(folder, store, options.log);
      const opened = new DataFolder(folder, store, recovery, options);
      try {
        yield* opened.start();
      } catch (error) {
        recovery.tier.set.close();
        throw error;
      }
      return opened;
    }
    return runPaced(start(), options.isCancelled).catch((error: unknown) => {
      throw explain(folder, error);
    });
  }

  /** Whether even the few changes that nobody waits for should be left out. */
  get isBackedUp(): boolean {
    return (
      this.wal.unsyncedBytes > MAX_UNSYNCED_BYTES || this.upkeep?.flusher.failure !== undefined
    );
  }

  /** Why writes cannot be kept at present. */
  get failure(): Error | undefined {
    return this.walFailure ?? this.upkeep?.flusher.failure;
  }

  private get walFailure(): Error | undefined {
    return this.repair.failure ?? this.wal.segments.failure;
  }

  check(): void {
    if (this.isClosed) throw this.folder.error('has been closed');
    const { failure } = this;
    if (failure) throw diskError(failure, 'nothing was stored');
  }

  commit(): Promise<void> | undefined {
    const { wal, folder } = this;
    if (this.isClosed) throw folder.error('has been closed');
    wal.flush();
    // A program that writes without a pause gives the timer no turn.
    const isLate = folder.disk.isBlocking && performance.now() - this.syncedMs > TICK_MS;
    if (isLate) void this.repair.inspect();
    const { walFailure } = this;
    if (walFailure) refuseLate(walFailure);
    if (this.tier.fullHeads.length > 0 && !this.upkeep?.flusher.isFailing) void this.upkeep?.run();
    const backlog = this.tier.backlog?.then(() => undefined);
    if (this.options.fsync === 'always' || wal.unsyncedBytes > MAX_UNSYNCED_BYTES || isLate) {
      try {
        return this.sync()?.then(() => backlog, refuseLate);
      } catch (error) {
        refuseLate(error);
      }
    }
    if (wal.unsyncedBytes > EARLY_SYNC_BYTES) void this.tick();
    return backlog;
  }

  /** Puts all that has been sealed into blocks. */
  *flushHead(): Work {
    if (this.upkeep) yield* this.upkeep.flusher.flush();
  }

  setNote(key: string, text: string): void {
    if ((this.notes.get(key) ?? '') === text) return;
    // First, as reading the clock can record a step of it.
    const nowMs = this.store.clock();
    if (text === '') this.notes.delete(key);
    else this.notes.set(key, text);
    this.wal.noted(key, text, nowMs);
    if (this.isFlushDue) return;
    this.isFlushDue = true;
    queueMicrotask(() => {
      this.isFlushDue = false;
      this.wal.flush();
    });
  }

  inOneFrame(change: () => void): void {
    this.wal.inOneFrame(change);
  }

  sync(): Promise<void> | undefined {
    this.syncedMs = performance.now();
    if (!this.shelf.needsSync) return this.wal.segments.sync();
    return runOn(this.folder.disk, this.syncWithShelf());
  }

  /** Gives the stored series that `claim` has a scheme for their settings of today. */
  *migrate(claim: Claim): Work {
    const { folder } = this;
    const { aside } = this.clockGuard;
    const lostCount = yield* applySettings(
      folder,
      aside,
      yield* checkMemory(folder, aside, undefined, claim),
    );
    this.losses.cells += lostCount;
  }

  /** Syncs, tries a failed disk again, and starts a snapshot that is due. Never rejects. */
  async tick(): Promise<void> {
    if (this.isClosed) return;
    const { log } = this.options;
    const { segments } = this.wal;
    // Only where there is something to wait for, so that a sync starts within this call.
    const repairing = this.repair.inspect();
    if (repairing) await repairing;
    if (this.repair.failure || this.hasClosed()) return;
    try {
      await this.sync();
      if (this.wasFailing) log.info({}, 'the disk works again, and writes are taken');
      this.wasFailing = false;
      if (this.failure === undefined) this.checkpoints.startIfDue();
      if (!this.hasClosed()) void this.upkeep?.run();
    } catch (error) {
      const reason = (segments.failure ?? (error as Error)).message;
      if (!this.wasFailing) log.error({ reason }, 'the WAL cannot be written; writes are refused');
      this.wasFailing = true;
      return;
    }
    await this.maintain();
  }

  /** Syncs the WAL and writes a last snapshot. On a blocking disk, it is over when it returns. */
  close(): Promise<void> | undefined {
    if (this.isClosed) return undefined;
    this.isClosed = true;
    clearInterval(this.timer);
    return runOn(this.folder.disk, this.end());
  }

  /** A method, as the answer can change while its caller waits. */
  private hasClosed(): boolean {
    return this.isClosed;
  }

  private *start(): Work {
    const { folder, store, wal, recovery, options, clockGuard } = this;
    const claim = options.claim ?? claimByPath;
    if (this.upkeep === undefined) this.leaveTier();
    // Until here no file is changed, so a start that is refused leaves the folder as it was, in the
    // format that it had.
    const plan = yield* checkMemory(folder, clockGuard.aside, this.upkeep && this.tier, claim);
    yield* folder.prepare();
    store.recorder = wal;
    // Without a whole snapshot, blocks can have series that are not known any more, and would be purged.
    const blocks = recovery.lacksBase ? this.tier.set.blocks.map(({ file }) => file.path) : [];
    for (const file of [
      ...recovery.damages.filter(({ exists }) => exists).map((one) => one.file),
      ...blocks,
    ]) {
      try {
        options.log.warn(
          { file: folder.keepDamaged(file, store.clock()) },
          'a damaged file is kept',
        );
      } catch (error) {
        options.log.error({ file, reason: (error as Error).message }, 'it cannot be kept');
      }
    }
    if (recovery.tornTail) folder.disk.truncate(recovery.tornTail.file, recovery.tornTail.at);
    if (this.upkeep) yield* this.upkeep.start();
    clockGuard.start(recovery.restored.aliveMs);
    yield* clockGuard.alignAll();
    this.losses.cells = yield* applySettings(folder, clockGuard.aside, plan);
    yield* retireUnclaimed(clockGuard.aside, plan.unsettled, claim);
    store.memory.limitBytes = store.limits.memory;
    // A snapshot without the long units is written only if the WAL has moved on.
    if (recovery.restored.definitions.longUnitIds.size > 0) wal.setClock(store.clock());
    this.checkpoints.schedule();
    this.repair.start();
    if (this.upkeep) yield* this.upkeep.begin();
    // On a full disk, the start goes on, so that queries are answered.
    yield this.tick();
    this.timer = setInterval(() => void this.tick(), TICK_MS).unref();
  }

  private leaveTier(): void {
    const { tier, store, folder } = this;
    tier.set.close();
    store.sealer = undefined;
    if (tier.series.size === 0) return;
    throw folder.error(
      'has series with data in the disk tier, which only the server can read; nothing was changed; ' +
        'use "ringtree export", or give the library a folder of its own',
    );
  }

  /** Never rejects. A round that is under way is not waited for. */
  private maintain(): Promise<void> | undefined {
    if (this.maintenance || this.isClosed) return undefined;
    const task = this.clockGuard.maintain();
    const fail = (error: unknown): void => {
      if (error instanceof Cancelled) return;
      this.options.log.warn({ reason: (error as Error).message }, 'set-aside/ cannot be tidied');
    };
    if (this.folder.disk.isBlocking) {
      // Without a pause, so that neither `close` nor a new scheme comes in between.
      try {
        finish(task);
      } catch (error) {
        fail(error);
      }
      return undefined;
    }
    return (this.maintenance = runPaced(task, () => this.isClosed)
      .catch(fail)
      .finally(() => (this.maintenance = undefined)));
  }

  private *syncWithShelf(): Work {
    try {
      yield* this.shelf.sync();
    } catch (error) {
      const reason = (error as Error).message;
      this.options.log.error({ reason }, 'what was set aside may not outlive a power cut');
    }
    yield this.wal.segments.sync();
  }

  private *end(): Work {
    const { checkpoints, wal, store, repair, upkeep } = this;
    try {
      yield upkeep?.compactor.pause();
      yield checkpoints.cancel();
      yield this.maintenance;
      yield* repair.finish();
      yield upkeep?.compactor.pause();
      try {
        yield this.sync();
      } catch {
        // A second try writes all that is not safe into a new segment.
        yield this.sync();
      }
      yield* checkpoints.take();
    } catch (error) {
      throw diskError(
        error,
        repair.failure ? 'its data is not saved' : 'the last changes may be lost',
      );
    } finally {
      yield upkeep?.flusher.idle;
      store.recorder = store.custodian = undefined;
      store.onClockStep = store.skip.bind(store);
      wal.segments.close();
      this.shelf.closeFiles();
      this.tier.set.close();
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
