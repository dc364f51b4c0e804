import { RingtreeError } from '../base/errors.js';
import type { Store } from '../store/store.js';
import { DataFolder, type StorageOptions } from './data-folder.js';
import type { Durability } from './durability.js';
import type { Disk } from './files/disk.js';
import { Folder } from './files/folder.js';
import { lockFolder } from './files/lock.js';
import { explain } from './recovery/opening.js';

/** A data folder, from its lock to its last snapshot. */
export class Storage implements Durability {
  /** Once it has been read. */
  data: DataFolder | undefined = undefined;
  private isUnlocked = false;

  private constructor(
    private readonly folder: Folder,
    private release: (() => void) | undefined,
  ) {}

  /** Makes the folder if it is missing, and keeps other processes out. */
  static async lock(disk: Disk, path: string): Promise<Storage> {
    const folder = new Folder(disk, path);
    try {
      disk.makeFolder(path);
      // Before the lock, which would touch a folder of a newer format.
      folder.checkFormat();
      const unlock = await lockFolder(path);
      if (unlock) return new Storage(folder, unlock);
    } catch (error) {
      throw explain(folder, error);
    }
    throw folder.error('is in use by another Ringtree; stop that one, or give another folder');
  }

  /** If this fails, the folder is unlocked. */
  async open(store: Store, options: StorageOptions): Promise<DataFolder> {
    try {
      return (this.data = await DataFolder.open(this.folder, store, {
        ...options,
        relock: this.relock.bind(this),
      }));
    } catch (error) {
      this.unlock();
      throw error;
    }
  }

  check(): void {
    if (!this.data) throw new RingtreeError('ERR_DISK', 'the data folder has not been read yet');
    this.data.check();
  }

  commit(): Promise<void> | undefined {
    return this.data?.commit();
  }

  /** On a blocking disk, it is over when it returns. */
  close(): Promise<void> | undefined {
    let closing: Promise<void> | undefined;
    try {
      closing = this.data?.close();
    } finally {
      if (closing === undefined) this.unlock();
    }
    return closing?.finally(this.unlock.bind(this));
  }

  /** A lock is deleted with its folder, and another process may have made that anew. */
  private async relock(): Promise<void> {
    this.release?.();
    this.release = undefined;
    this.release = await lockFolder(this.folder.path);
    if (this.release === undefined) throw new Error('it is in use by another Ringtree');
    if (this.isUnlocked) this.unlock();
  }

  private unlock(): void {
    this.isUnlocked = true;
    this.release?.();
    this.release = undefined;
  }
}
