import os from 'node:os';
import path from 'node:path';
import { RingtreeError } from '../store/errors.js';
import { closeQuietly, writeAll, type Disk } from './disk.js';
import type { Task } from './task.js';

export const FORMAT_VERSION = 1;

const FORMAT_FILE = 'format';
const DAMAGED_FOLDER = 'damaged';
const TEMPORARY = '.tmp';
const OWN_TEMPORARY = /^(format|(log|snapshot)-\d{16})\.tmp$/;

export type FileKind = 'log' | 'snapshot';

/** A data folder: the names of its files, and how one comes to be. */
export class Folder {
  constructor(
    readonly disk: Disk,
    readonly path: string,
  ) {}

  pathOf(kind: FileKind, seq: number): string {
    return path.join(this.path, `${kind}-${String(seq).padStart(16, '0')}`);
  }

  /** The numbers in the names of a kind's files, rising. */
  list(kind: FileKind): number[] {
    const name = new RegExp(`^${kind}-(\\d{16})$`);
    const numbers = this.disk.list(this.path).flatMap((file) => name.exec(file)?.[1] ?? []);
    return numbers.map(Number).sort((a, b) => a - b);
  }

  /** Changes nothing. Returns whether the folder says that it is of this format. */
  checkFormat(): boolean {
    const { disk } = this;
    if (os.endianness() !== 'LE') throw this.error('cannot be used on a big-endian machine');
    if (!disk.list(this.path).includes(FORMAT_FILE)) return false;
    const bytes = Buffer.alloc(64);
    const handle = disk.open(path.join(this.path, FORMAT_FILE), 'r');
    try {
      disk.read(handle, bytes, 0);
    } finally {
      disk.close(handle);
    }
    const version = Number(/^ringtree (\d+)/.exec(bytes.toString('latin1'))?.[1]);
    if (!(version > FORMAT_VERSION)) return version === FORMAT_VERSION;
    throw this.error(
      `has format version ${version}, and this Ringtree reads up to ${FORMAT_VERSION}; ` +
        'nothing was changed; use a newer Ringtree',
    );
  }

  /** Readies the folder for writing. The caller must hold its lock. */
  *prepare(): Task {
    const { disk } = this;
    for (const name of disk.list(this.path)) {
      if (OWN_TEMPORARY.test(name)) yield disk.remove(path.join(this.path, name));
    }
    if (this.checkFormat()) return;
    yield* this.create(path.join(this.path, FORMAT_FILE), function* (handle) {
      writeAll(disk, handle, Buffer.from(`ringtree ${FORMAT_VERSION}\n`));
      yield disk.sync(handle);
    });
    // The folder may be new itself. Its parent need not be readable.
    try {
      yield disk.syncFolder(path.dirname(path.resolve(this.path)));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EACCES') throw error;
    }
  }

  /** Makes a file that is there whole or not at all. `fill` writes and syncs it. */
  *create(file: string, fill: (handle: number) => Task): Task {
    closeQuietly(this.disk, yield* this.createOpen(file, fill));
    yield this.disk.syncFolder(this.path);
  }

  /** As `create`, with no pause after `fill`. The caller must sync the folder and close the file. */
  *createOpen(file: string, fill: (handle: number) => Task): Task<number> {
    const { disk } = this;
    const handle = disk.open(file + TEMPORARY, 'w');
    try {
      yield* fill(handle);
      disk.rename(file + TEMPORARY, file);
      return handle;
    } catch (error) {
      closeQuietly(disk, handle);
      yield disk.remove(file + TEMPORARY);
      throw error;
    }
  }

  /** Keeps a damaged file for good. It stays in use, too, until snapshots have replaced it. */
  setAside(file: string, nowMs: number): string {
    const aside = path.join(this.path, DAMAGED_FOLDER, `${path.basename(file)}.${nowMs}`);
    this.disk.makeFolder(path.dirname(aside));
    this.disk.link(file, aside);
    return aside;
  }

  /** Removes all that a start from either of two snapshots would not read. */
  *prune(olderSeq: number, newerSeq: number): Task {
    for (const seq of this.list('snapshot')) {
      if (seq !== olderSeq && seq !== newerSeq)
        yield this.disk.remove(this.pathOf('snapshot', seq));
    }
    const segments = this.list('log');
    for (const [index, seq] of segments.entries()) {
      const endSeq = segments[index + 1] ?? Infinity;
      if (endSeq <= olderSeq) yield this.disk.remove(this.pathOf('log', seq));
    }
  }

  error(problem: string): RingtreeError {
    return new RingtreeError('ERR_DATA_FOLDER', `the data folder ${this.path} ${problem}`);
  }
}
