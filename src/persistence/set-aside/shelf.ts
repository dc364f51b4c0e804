// Where the images of series are kept while they are set aside.
import { randomBytes } from 'node:crypto';
import path from 'node:path';
import type { Work } from '../../base/work.js';
import type { Store } from '../../store/store.js';
import { closeQuietly, writeAll } from '../files/disk.js';
import type { Folder } from '../files/folder.js';

const SET_ASIDE_FOLDER = 'set-aside';
const FILE_NAME = /^(settings|clock)-[\da-f]{16}$/;

/** Why data was set aside. A file's name starts with it. */
export type Cause = 'settings' | 'clock';

export interface Place {
  readonly file: string;
  readonly at: number;
  readonly bytes: number;
}

export interface Shelf {
  /** Whether there are images that a power cut could take. */
  readonly needsSync: boolean;
  put(cause: Cause, image: Buffer): Place;
  /** Returns nothing if the file has been deleted. */
  get(place: Place): Buffer | undefined;
  sync(): Work;
  /** Later images go into new files. */
  closeFiles(): void;
  list(): string[];
  remove(file: string): Promise<void> | undefined;
}

interface OpenFile {
  readonly name: string;
  readonly handle: number;
  bytes: number;
  /** The syncs under way, and one more while images are added. */
  userCount: number;
}

/** The files of `set-aside/`, which are only ever added to. */
export class FolderShelf implements Shelf {
  readonly path: string;
  private readonly open = new Map<Cause, OpenFile>();
  private readonly unsynced = new Set<OpenFile>();

  constructor(private readonly folder: Folder) {
    this.path = FolderShelf.pathIn(folder);
  }

  static pathIn(folder: Folder): string {
    return path.join(folder.path, SET_ASIDE_FOLDER);
  }

  get needsSync(): boolean {
    return this.unsynced.size > 0;
  }

  put(cause: Cause, image: Buffer): Place {
    const file = this.open.get(cause) ?? this.create(cause);
    try {
      writeAll(this.folder.disk, file.handle, image);
    } catch (error) {
      // The file's length is not known any more.
      this.closeFiles();
      throw error;
    }
    if (!this.unsynced.has(file)) file.userCount++;
    this.unsynced.add(file);
    file.bytes += image.length;
    return { file: file.name, at: file.bytes - image.length, bytes: image.length };
  }

  get({ file, at, bytes }: Place): Buffer | undefined {
    const { disk } = this.folder;
    const handle = unlessMissing(() => disk.open(path.join(this.path, file), 'r'));
    if (handle === undefined) return undefined;
    try {
      const image = Buffer.allocUnsafe(bytes);
      return image.subarray(0, disk.read(handle, image, at));
    } finally {
      closeQuietly(disk, handle);
    }
  }

  *sync(): Work {
    const { disk } = this.folder;
    const files = [...this.unsynced];
    if (files.length === 0) return;
    this.unsynced.clear();
    try {
      for (const { handle } of files) yield disk.sync(handle);
      yield disk.syncFolder(this.path);
      yield disk.syncFolder(this.folder.path);
    } finally {
      for (const file of files) this.release(file);
    }
  }

  closeFiles(): void {
    for (const file of this.open.values()) this.release(file);
    this.open.clear();
  }

  list(): string[] {
    const names = unlessMissing(() => this.folder.disk.list(this.path)) ?? [];
    return names.filter((name) => FILE_NAME.test(name));
  }

  remove(file: string): Promise<void> | undefined {
    return this.folder.disk.remove(path.join(this.path, file));
  }

  private create(cause: Cause): OpenFile {
    const { disk } = this.folder;
    const name = newName(cause);
    disk.makeFolder(this.path);
    const handle = disk.open(path.join(this.path, name), 'w');
    const file = { name, handle, bytes: 0, userCount: 1 };
    this.open.set(cause, file);
    return file;
  }

  private release(file: OpenFile): void {
    if (--file.userCount === 0) closeQuietly(this.folder.disk, file.handle);
  }
}

/** For `--memory-only`. It takes no more than the series leave of `limits.memory`. */
export class MemoryShelf implements Shelf {
  readonly needsSync = false;
  readonly closeFiles = (): undefined => undefined;
  private readonly images = new Map<string, Buffer>();
  private bytes = 0;

  constructor(private readonly store: Store) {}

  put(cause: Cause, image: Buffer): Place {
    const { memory, limits } = this.store;
    if (memory.usedBytes + this.bytes + image.length > limits.memory) {
      throw new Error('limits.memory leaves no room for it');
    }
    const file = newName(cause);
    this.images.set(file, Buffer.from(image));
    this.bytes += image.length;
    return { file, at: 0, bytes: image.length };
  }

  get({ file }: Place): Buffer | undefined {
    return this.images.get(file);
  }

  *sync(): Work {
    yield;
  }

  list(): string[] {
    return [...this.images.keys()];
  }

  remove(file: string): undefined {
    this.bytes -= this.images.get(file)?.length ?? 0;
    this.images.delete(file);
  }
}

/** Random, so that a note about a deleted file can never lead into a new one. */
function newName(cause: Cause): string {
  return `${cause}-${randomBytes(8).toString('hex')}`;
}

function unlessMissing<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}
