import os from 'node:os';
import path from 'node:path';
import { RingtreeError } from '../../base/errors.js';
import type { Work } from '../../base/work.js';
import { closeQuietly, writeAll, type Disk } from './disk.js';

/** Each version only adds to the one before, so one reader serves all of them. */
export const FORMAT_VERSION = 3;

export const FORMAT_FILE = 'format';
const DAMAGED_FOLDER = 'damaged';
const TEMPORARY = '.tmp';
const OWN_TEMPORARY = /^(format|(log|snapshot)-\d{16})\.tmp$/;

/** A `written` file is empty, and marks the segment of its number as one that has frames. */
export type FileKind = 'log' | 'snapshot' | 'written';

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

  /** Changes nothing. Returns whether the folder names a version that can be read. */
  checkFormat(): boolean {
    if (os.endianness() !== 'LE') throw this.error('cannot be used on a big-endian machine');
    const version = this.readVersion();
    if (version <= FORMAT_VERSION) return version > 0;
    throw this.error(
      `has format version ${version}, and this Ringtree reads up to ${FORMAT_VERSION}; ` +
        'nothing was changed; use a newer Ringtree',
    );
  }

  /** The start of the file `format`, if there is one. */
  readFormat(): string | undefined {
    const { disk } = this;
    if (!disk.list(this.path).includes(FORMAT_FILE)) return undefined;
    const bytes = Buffer.alloc(64);
    const handle = disk.open(path.join(this.path, FORMAT_FILE), 'r');
    try {
      return bytes.toString('latin1', 0, disk.read(handle, bytes, 0));
    } catch (error) {
      // A bad sector is damage like any other.
      if ((error as NodeJS.ErrnoException).code === 'EIO') return '';
      throw error;
    } finally {
      disk.close(handle);
    }
  }

  get hasData(): boolean {
    return this.list('log').length + this.list('snapshot').length > 0;
  }

  /**
   * Readies the folder for writing. The caller must hold its lock. An older folder is marked with
   * today's version first, so that no older Ringtree meets records that it does not know.
   */
  *prepare(): Work {
    const { disk } = this;
    for (const name of disk.list(this.path)) {
      if (OWN_TEMPORARY.test(name)) yield disk.remove(path.join(this.path, name));
    }
    if (this.checkFormat() && this.readVersion() === FORMAT_VERSION) return;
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
  *create(file: string, fill: (handle: number) => Work): Work {
    closeQuietly(this.disk, yield* this.createOpen(file, fill));
    yield this.disk.syncFolder(this.path);
  }

  /** As `create`, with no pause after `fill`. The caller must sync the folder and close the file. */
  *createOpen(file: string, fill: (handle: number) => Work): Work<number> {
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
  keepDamaged(file: string, nowMs: number): string {
    const aside = path.join(this.path, DAMAGED_FOLDER, `${path.basename(file)}.${nowMs}`);
    this.disk.makeFolder(path.dirname(aside));
    this.disk.link(file, aside);
    return aside;
  }

  /** Removes all that a start from either of two snapshots would not read. */
  *prune(olderSeq: number, newerSeq: number): Work {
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

  /** Returns 0 if the file `format` is missing or unreadable. */
  private readVersion(): number {
    return Number(/^ringtree (\d+)/.exec(this.readFormat() ?? '')?.[1] ?? 0);
  }
}
