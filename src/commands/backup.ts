import { realpathSync } from 'node:fs';
import type { Command } from 'commander';
import { RingtreeError } from '../base/errors.js';
import { finish } from '../base/work.js';
import { backUp, checkTarget, type BackupReport } from '../persistence/backup/back-up.js';
import { blockingDisk } from '../persistence/files/disk.js';
import { Folder } from '../persistence/files/folder.js';
import { lockFolder } from '../persistence/files/lock.js';
import { checkReadable, explain } from '../persistence/recovery/opening.js';
import { configOf, configOption, dataDirOption, type FolderFlags } from './options.js';

export function addBackupCommand(program: Command): void {
  program
    .command('backup')
    .description('copy a data folder, which a server may be using')
    .argument('<folder>', 'a new or empty folder, or an earlier backup')
    .addOption(configOption())
    .addOption(dataDirOption())
    .action(backUpFolder);
}

async function backUpFolder(targetPath: string, flags: FolderFlags): Promise<void> {
  const source = openSource(new Folder(blockingDisk, configOf(flags).dataDir));
  try {
    const report = await backUpUnderLock(source, new Folder(blockingDisk, targetPath));
    console.log(
      `Backed up to ${targetPath}. Files copied: ${report.copiedFiles} ` +
        `(${report.copiedBytes} bytes). Blocks already there: ${report.keptBlocks}.`,
    );
  } catch (error) {
    const { syscall, message } = error as NodeJS.ErrnoException;
    if (syscall === undefined) throw error;
    throw new RingtreeError('ERR_FILE', `cannot back up to ${targetPath}: ${message}`);
  }
}

function openSource(given: Folder): Folder {
  try {
    given.checkFormat();
    checkReadable(given);
    if (!given.hasData) throw given.error('holds no data of Ringtree; give --data-dir');
    return new Folder(given.disk, realpathSync(given.path));
  } catch (error) {
    throw explain(given, error);
  }
}

async function backUpUnderLock(source: Folder, target: Folder): Promise<BackupReport> {
  target.disk.makeFolder(target.path);
  // Before the lock, which would touch somebody else's folder.
  checkTarget(source, target);
  const unlock = await lockFolder(target.path);
  if (!unlock) throw new RingtreeError('ERR_FILE', `${target.path} is in use by another Ringtree`);
  try {
    return finish(backUp(source, target));
  } finally {
    unlock();
  }
}
