// A backup is a data folder with a manifest, which says whose backup it is and which files it has.
//
// Its next state is staged beside it, under names that no start reads. Staging the manifest commits
// that state. So a backup that is cut off is either the old one, or needs only renames to be the new.
import path from 'node:path';
import type { Work } from '../../base/work.js';
import { writeAll } from '../files/disk.js';
import type { Folder } from '../files/folder.js';

export const MANIFEST = 'backup';
export const STAGED = '.new';
const SUBFOLDERS = ['blocks', 'set-aside'];
/** The files that a backup writes. It deletes no others. */
const OWN_FILE =
  /^(format|(log|snapshot|written)-\d{16}|blocks\/block-[\d-]+|set-aside\/(settings|clock)-[\w-]+)(\.new)?$/;

export interface Manifest {
  /** The real path of the data folder. */
  readonly source: string;
  /** With `/` on every system. There are none until the first backup is complete. */
  readonly files: readonly string[];
}

export class BackupFolder {
  constructor(private readonly folder: Folder) {}

  /** Whether a state is committed, and its files are not all in place yet. */
  get isSwitching(): boolean {
    return this.has(MANIFEST + STAGED);
  }

  /** The manifest of the newest state that was committed. */
  readManifest(): Manifest | undefined {
    const name = [MANIFEST + STAGED, MANIFEST].find((one) => this.has(one));
    if (name === undefined) return undefined;
    const { disk } = this.folder;
    const handle = disk.open(this.pathOf(name), 'r');
    try {
      const bytes = Buffer.alloc(disk.size(handle));
      const found = JSON.parse(bytes.toString('utf8', 0, disk.read(handle, bytes, 0))) as unknown;
      const { source, files } = (found ?? {}) as Partial<Manifest>;
      return typeof source === 'string' && Array.isArray(files) ? { source, files } : undefined;
    } catch (error) {
      // A user's own file or folder can have this name.
      if (error instanceof SyntaxError || (error as NodeJS.ErrnoException).code === 'EISDIR')
        return undefined;
      throw error;
    } finally {
      disk.close(handle);
    }
  }

  pathOf(name: string): string {
    return path.join(this.folder.path, name);
  }

  /** Each of the manifest's files must be in place or staged, and synced. */
  *commit(manifest: Manifest): Work {
    const { folder } = this;
    yield* this.syncFolders();
    yield* folder.create(this.pathOf(MANIFEST + STAGED), function* (handle) {
      writeAll(folder.disk, handle, Buffer.from(`${JSON.stringify(manifest, null, 2)}\n`));
      yield folder.disk.sync(handle);
    });
    yield* this.settle();
  }

  /** Moves a committed state into place, or discards one that was only staged. It can be repeated. */
  *settle(): Work {
    const { disk } = this.folder;
    const committed = this.isSwitching ? this.readManifest() : undefined;
    const wanted = new Set(committed?.files);
    for (const name of this.list()) {
      const isStaged = name.endsWith(STAGED);
      const placed = isStaged ? name.slice(0, -STAGED.length) : name;
      if (isStaged && wanted.has(placed)) disk.rename(this.pathOf(name), this.pathOf(placed));
      else if (isStaged || (committed && !wanted.has(name))) yield disk.remove(this.pathOf(name));
    }
    if (committed === undefined) return;
    yield* this.syncFolders();
    disk.rename(this.pathOf(MANIFEST + STAGED), this.pathOf(MANIFEST));
    yield disk.syncFolder(this.folder.path);
  }

  /**
   * If the folder is a backup, makes it an ordinary data folder, so that no later backup overwrites
   * what is written to it. The caller must hold its lock.
   */
  *restore(): Work {
    const { folder } = this;
    const manifest = this.readManifest();
    if (manifest === undefined) return;
    if (manifest.files.length === 0)
      throw folder.error('is a first backup that was cut off, and has no data; back up again');
    yield* this.settle();
    yield folder.disk.remove(this.pathOf(MANIFEST));
    yield folder.disk.syncFolder(folder.path);
  }

  list(): string[] {
    const { disk } = this.folder;
    const nested = this.subfolders.flatMap((sub) =>
      disk.list(this.pathOf(sub)).map((name) => `${sub}/${name}`),
    );
    return [...disk.list(this.folder.path), ...nested].filter((name) => OWN_FILE.test(name));
  }

  private get subfolders(): string[] {
    return SUBFOLDERS.filter((name) => this.has(name));
  }

  private has(name: string): boolean {
    return this.folder.disk.list(this.folder.path).includes(name);
  }

  private *syncFolders(): Work {
    for (const name of [...this.subfolders, '.'])
      yield this.folder.disk.syncFolder(this.pathOf(name));
  }
}
