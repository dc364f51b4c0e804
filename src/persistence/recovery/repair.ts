import type { Work } from '../../base/work.js';
import type { Store } from '../../store/store.js';
import type { TierUpkeep } from '../blocks/upkeep.js';
import { runOn } from '../files/disk.js';
import type { Folder } from '../files/folder.js';
import { FolderWatch } from '../files/folder-watch.js';
import type { Shelf } from '../set-aside/shelf.js';
import type { Checkpoints } from '../snapshots/checkpoints.js';
import type { WalWriter } from '../wal/writer.js';
import type { Reporter } from '../reporter.js';

interface Files {
  readonly wal: WalWriter;
  readonly checkpoints: Checkpoints;
  readonly shelf: Shelf;
  readonly upkeep: TierUpkeep | undefined;
}

interface RepairOptions {
  readonly log: Reporter;
  readonly relock?: () => Promise<void>;
}

/** Writes a folder out again from memory when it, or a file that it needs, has been deleted. */
export class Repair {
  /** Why writes cannot be kept, from the loss until the new snapshot is whole. */
  failure: Error | undefined = undefined;
  count = 0;
  private readonly watch: FolderWatch;
  private running: Promise<void> | undefined = undefined;
  private loggedReason: string | undefined = undefined;
  private isStarted = false;

  constructor(
    private readonly folder: Folder,
    private readonly store: Store,
    private readonly files: Files,
    private readonly options: RepairOptions,
  ) {
    this.watch = new FolderWatch(folder, files.wal.segments);
  }

  start(): void {
    this.watch.reset();
    this.isStarted = true;
  }

  /** Looks for a loss, and repairs it. Never fails; `failure` tells how it went. */
  inspect(): Promise<void> | undefined {
    if (this.running || !this.isStarted) return undefined;
    this.detect();
    if (this.failure === undefined) return undefined;
    const repairing = runOn(this.folder.disk, this.attempt());
    return (this.running = repairing?.finally(() => (this.running = undefined)));
  }

  /** For a stop. Throws unless the folder is whole in the end. */
  *finish(): Work {
    yield this.running;
    yield this.inspect();
    if (this.failure) throw this.failure;
  }

  private detect(): void {
    if (this.failure) return;
    const { checkpoints, upkeep } = this.files;
    const loss = this.watch.findLoss(checkpoints.last?.seq) ?? upkeep?.findLoss();
    if (loss === undefined) return;
    this.failure = new Error(loss);
    this.options.log.error(
      { folder: this.folder.path, reason: loss },
      'the data folder has lost files; writes are refused until all is written out again',
    );
  }

  private *attempt(): Work {
    const { log } = this.options;
    try {
      yield* this.rewrite();
      this.failure = this.loggedReason = undefined;
      this.count++;
      log.info({}, 'the data folder is written out again, and writes are taken');
    } catch (error) {
      this.failure = error as Error;
      const { message: reason, code } = error as NodeJS.ErrnoException;
      if (this.loggedReason !== (code ?? reason)) {
        log.error({ reason }, 'the data folder cannot be written out again yet');
      }
      this.loggedReason = code ?? reason;
    }
  }

  private *rewrite(): Work {
    const { folder, store } = this;
    const { wal, checkpoints, shelf, upkeep } = this.files;
    shelf.closeFiles();
    yield* checkpoints.interrupt();
    folder.disk.makeFolder(folder.path);
    yield* this.relock();
    // A start would take such files for the newer ones.
    const numbers = [...folder.list('log'), ...folder.list('snapshot')];
    if (numbers.some((seq) => seq > wal.flush())) {
      throw new Error('it holds the files of another Ringtree');
    }
    yield* folder.prepare();
    if (upkeep) yield* upkeep.restore();
    // The snapshot needs a number of its own, also if nothing has changed since the last.
    wal.setClock(store.clock());
    yield* checkpoints.write();
    this.watch.reset();
  }

  private *relock(): Work {
    const { watch, options } = this;
    if (watch.isLocked() || options.relock === undefined) return;
    if (!this.folder.disk.isBlocking) {
      yield options.relock();
      return;
    }
    // Nothing can be waited for here. The new lock's socket is made before `relock` returns.
    if (watch.hasForeignLock()) throw new Error('it is in use by another Ringtree');
    options.relock().catch((error: unknown) => {
      options.log.error({ reason: (error as Error).message }, 'the data folder cannot be locked');
    });
  }
}
