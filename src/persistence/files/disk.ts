import fs from 'node:fs';
import { promisify } from 'node:util';
import { finish, type Work } from '../../base/work.js';
import { runPaced } from '../../system/pace.js';

/**
 * All that is asked of a file system. Most of it returns at once, as it needs only the
 * system's cache: handing a small write to a thread takes longer than making it.
 */
export interface Disk {
  /** Whether a sync is over when it returns, and so gives no promise. */
  readonly isBlocking: boolean;
  makeFolder(folder: string): void;
  list(folder: string): string[];
  /** With `w`, the file is made, or emptied. */
  open(file: string, mode: 'r' | 'w'): number;
  size(handle: number): number;
  /** Returns how many bytes it read. */
  read(handle: number, bytes: Uint8Array, position: number): number;
  /** As `read`, for bytes that may not be in the system's cache. It blocks only on a blocking disk. */
  readCold(handle: number, bytes: Uint8Array, position: number): Promise<number> | number;
  /** The size of a folder's file system, and how much of that is free, in bytes. */
  space(folder: string): { readonly total: number; readonly free: number };
  /** Adds to the end, and returns how many bytes it wrote. */
  write(handle: number, bytes: Uint8Array): number;
  close(handle: number): void;
  sync(handle: number): Promise<void> | undefined;
  syncFolder(folder: string): Promise<void> | undefined;
  rename(from: string, to: string): void;
  truncate(file: string, length: number): void;
  /** Gives a file a second name, or a copy where the file system has no links. */
  link(from: string, to: string): void;
  /** Freeing a large file's blocks takes long, too. A missing file is no error. */
  remove(file: string): Promise<void> | undefined;
}

/** Windows cannot open a folder, and needs no sync of one. */
const SYNCS_FOLDERS = process.platform !== 'win32';

/** Without `O_APPEND`, a write would give a file that somebody has cut its old length again. */
const { O_WRONLY, O_CREAT, O_TRUNC, O_APPEND } = fs.constants;
const WRITE_FLAGS = process.platform === 'win32' ? 'w' : O_WRONLY | O_CREAT | O_TRUNC | O_APPEND;

export const blockingDisk: Disk = {
  isBlocking: true,
  makeFolder: (folder) => void fs.mkdirSync(folder, { recursive: true }),
  list: (folder) => fs.readdirSync(folder),
  open: (file, mode) => fs.openSync(file, mode === 'w' ? WRITE_FLAGS : mode),
  size: (handle) => fs.fstatSync(handle).size,
  read: (handle, bytes, position) => fs.readSync(handle, bytes, 0, bytes.length, position),
  readCold: (handle, bytes, position) => blockingDisk.read(handle, bytes, position),
  space(folder) {
    const { bsize, blocks, bavail } = fs.statfsSync(folder);
    return { total: bsize * blocks, free: bsize * bavail };
  },
  write: (handle, bytes) => fs.writeSync(handle, bytes),
  close: fs.closeSync,
  rename: fs.renameSync,
  truncate: fs.truncateSync,
  sync(handle) {
    fs.fdatasyncSync(handle);
  },
  syncFolder(folder) {
    if (!SYNCS_FOLDERS) return;
    const handle = fs.openSync(folder, 'r');
    try {
      fs.fsyncSync(handle);
    } finally {
      fs.closeSync(handle);
    }
  },
  link(from, to) {
    try {
      fs.linkSync(from, to);
    } catch {
      fs.copyFileSync(from, to);
    }
  },
  remove(file) {
    fs.rmSync(file, { force: true });
  },
};

export const systemDisk: Disk = {
  ...blockingDisk,
  isBlocking: false,
  readCold: (handle, bytes, position) =>
    new Promise((resolve, reject) => {
      fs.read(handle, bytes, 0, bytes.length, position, (error, count) => {
        if (error) reject(error);
        else resolve(count);
      });
    }),
  sync: promisify(fs.fdatasync),
  async syncFolder(folder) {
    if (!SYNCS_FOLDERS) return;
    const handle = await fs.promises.open(folder, 'r');
    await handle.sync().finally(() => handle.close());
  },
  remove: (file) => fs.promises.rm(file, { force: true }),
};

/** A write can be short, as the last one before a disk is full is. */
export function writeAll(disk: Disk, handle: number, bytes: Uint8Array): void {
  for (let at = 0; at < bytes.length;) at += disk.write(handle, at ? bytes.subarray(at) : bytes);
}

/** For a file whose content has been synced or given up, so that an error has nothing to add. */
export function closeQuietly(disk: Disk, handle: number): void {
  try {
    disk.close(handle);
  } catch {
    // See above.
  }
}

/** On a blocking disk, work yields no promise, and is over when this returns. */
export function runOn({ isBlocking }: Disk, work: Work): Promise<void> | undefined {
  if (!isBlocking) return runPaced(work);
  finish(work);
  return undefined;
}
