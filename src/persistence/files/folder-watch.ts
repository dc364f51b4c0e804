import path from 'node:path';
import type { Segments } from '../wal/segments.js';
import { FORMAT_FILE, type Folder } from './folder.js';
import { LOCK_NAME } from './lock.js';

const NUMBERED = /^(log|snapshot)-(\d{16})$/;

/** Notices when files that a start would need are deleted under a running process. */
export class FolderWatch {
  /** The names that were there at the last look. */
  private seen: readonly string[] = [];
  private ownLocks: readonly string[] = [];

  constructor(
    private readonly folder: Folder,
    private readonly segments: Segments,
  ) {}

  /** Takes the folder as it is to be whole, and its locks to be this process's. */
  reset(): void {
    this.seen = this.folder.disk.list(this.folder.path);
    this.ownLocks = this.seen.filter((name) => LOCK_NAME.test(name));
  }

  /** Says what is gone, if anything is. `snapshotSeq` is the newest whole snapshot's number. */
  findLoss(snapshotSeq: number | undefined): string | undefined {
    const { folder, segments } = this;
    try {
      const names = folder.disk.list(folder.path);
      const needed = this.seen.filter((name) => {
        const seq = NUMBERED.exec(name)?.[2];
        return seq === undefined ? name === FORMAT_FILE : Number(seq) >= (snapshotSeq ?? 0);
      });
      if (snapshotSeq) needed.push(path.basename(folder.pathOf('snapshot', snapshotSeq)));
      if (segments.segmentSeq > 0) needed.push(this.openSegment);
      const missing = [...needed, ...this.ownLocks].find((name) => !names.includes(name));
      if (missing) return `${missing} was deleted`;
      this.seen = names;
      return segments.isTamperedWith() ? `${this.openSegment} was cut or replaced` : undefined;
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      // Any other failure says nothing about the files, and the WAL's own writes will meet it.
      return code === 'ENOENT' || code === 'ENOTDIR' ? 'it was deleted' : undefined;
    }
  }

  /** Whether this process's lock is still there. */
  isLocked(): boolean {
    const names = this.folder.disk.list(this.folder.path);
    return this.ownLocks.every((name) => names.includes(name));
  }

  /** Whether another process has locked the folder since `reset`. */
  hasForeignLock(): boolean {
    const names = this.folder.disk.list(this.folder.path);
    return names.some((name) => LOCK_NAME.test(name) && !this.ownLocks.includes(name));
  }

  private get openSegment(): string {
    return path.basename(this.folder.pathOf('log', this.segments.segmentSeq));
  }
}
