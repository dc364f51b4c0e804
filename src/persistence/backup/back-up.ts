// Brings a backup up to date with a data folder.
import path from 'node:path';
import { RingtreeError } from '../../base/errors.js';
import type { Work } from '../../base/work.js';
import { parseBlockName } from '../blocks/block-name.js';
import { closeQuietly, writeAll, type Disk } from '../files/disk.js';
import type { Folder } from '../files/folder.js';
import { LOCK_NAME } from '../files/lock.js';
import { BackupFolder, MANIFEST, STAGED } from './backup-folder.js';
import { openSourceFiles, type SourceFile } from './source-files.js';

const PIECE_BYTES = 1024 * 1024;
/** How much of each end of a block is compared with its copy. */
const END_BYTES = 64 * 1024;
/** What an empty folder can have: at the root of a disk, and after a kill during the first commit. */
const NO_CONTENT = ['lost+found', `${MANIFEST}${STAGED}.tmp`];

export interface BackupReport {
  copiedFiles: number;
  copiedBytes: number;
  /** The blocks that the backup had already. */
  keptBlocks: number;
}

/** Changes nothing. Throws unless the target is empty, or an earlier backup of the source. */
export function checkTarget(source: Folder, target: Folder): void {
  const refuse = (problem: string): never => {
    const message = `${target.path} ${problem}; nothing was changed; give a new or empty folder`;
    throw new RingtreeError('ERR_FILE', message);
  };
  const manifest = new BackupFolder(target).readManifest();
  if (manifest === undefined) {
    const names = target.disk.list(target.path);
    if (names.some((name) => !LOCK_NAME.test(name) && !NO_CONTENT.includes(name)))
      refuse('has other files, and is not a backup, or has been used as a data folder since');
  } else if (manifest.source !== source.path) {
    refuse(`is a backup of ${manifest.source}, not of ${source.path}`);
  } else if ((target.list('log').at(-1) ?? 0) > (source.list('log').at(-1) ?? 0)) {
    // Or a scheduled backup would destroy the only copy of a folder that was lost.
    refuse(`is ahead of ${source.path}, which must have been emptied or set back since`);
  }
}

/** The caller must hold the target's lock. The source's path must be its real one. */
export function* backUp(source: Folder, target: Folder): Work<BackupReport> {
  checkTarget(source, target);
  const backup = new BackupFolder(target);
  yield* backup.settle();
  if (!backup.readManifest()) yield* backup.commit({ source: source.path, files: [] });
  const present = new Set(backup.list());
  const report = { copiedFiles: 0, copiedBytes: 0, keptBlocks: 0 };
  const files = openSourceFiles(source);
  try {
    for (const file of files) {
      const copy = backup.pathOf(file.name);
      if (present.has(file.name) && isSameBlock(source.disk, file, target.disk, copy)) {
        report.keptBlocks++;
        continue;
      }
      yield* copyFile(source.disk, file, target.disk, copy + STAGED);
      report.copiedFiles++;
      report.copiedBytes += file.bytes;
    }
  } catch (error) {
    // This gives a full disk its room back.
    yield* backup.settle();
    throw error;
  } finally {
    for (const { handle } of files) closeQuietly(source.disk, handle);
  }
  yield* backup.commit({ source: source.path, files: files.map(({ name }) => name) });
  return report;
}

/** A block never changes, but a folder that was restored can give a name to another one. */
function isSameBlock(from: Disk, file: SourceFile, to: Disk, copy: string): boolean {
  if (!parseBlockName(path.basename(copy))) return false;
  const handle = to.open(copy, 'r');
  try {
    const length = Math.min(END_BYTES, file.bytes);
    const [original, copied] = [Buffer.alloc(length), Buffer.alloc(length)];
    const isSameAt = (position: number): boolean =>
      from.read(file.handle, original, position) === to.read(handle, copied, position) &&
      original.equals(copied);
    return to.size(handle) === file.bytes && isSameAt(0) && isSameAt(file.bytes - length);
  } finally {
    closeQuietly(to, handle);
  }
}

function* copyFile(from: Disk, file: SourceFile, to: Disk, copy: string): Work {
  to.makeFolder(path.dirname(copy));
  const handle = to.open(copy, 'w');
  try {
    const piece = Buffer.allocUnsafe(Math.min(PIECE_BYTES, file.bytes));
    for (let at = 0; at < file.bytes;) {
      const count = from.read(file.handle, piece.subarray(0, file.bytes - at), at);
      if (count === 0)
        throw new RingtreeError('ERR_FILE', `${file.name} was cut while it was copied; try again`);
      writeAll(to, handle, piece.subarray(0, count));
      at += count;
      yield;
    }
    yield to.sync(handle);
  } finally {
    closeQuietly(to, handle);
  }
}
