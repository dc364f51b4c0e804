// From a folder to a store: recovery, what follows from it, and what the user is told.
import { RingtreeError } from '../../base/errors.js';
import { LimitError, limitMessage } from '../../base/limits.js';
import type { Work } from '../../base/work.js';
import type { Store } from '../../store/store.js';
import { machineMemory } from '../../system/machine.js';
import { BackupFolder } from '../backup/backup-folder.js';
import { BlockTier } from '../blocks/block-tier.js';
import { FORMAT_VERSION, type Folder } from '../files/folder.js';
import type { Reporter } from '../reporter.js';
import { Recovery } from './recovery.js';

const PROGRESS_MS = 2000;

/** Reads the folder into the store, and logs what was lost. Changes no file. */
export function* recover(folder: Folder, store: Store, log: Reporter): Work<Recovery> {
  checkReadable(folder);
  const recovery: Recovery = new Recovery(
    folder,
    store,
    new BlockTier(folder, store.limits, log),
    progressReporter(() => {
      log.info({ ...recovery.progress, series: store.seriesCount }, 'reading the data folder');
    }),
  );
  const { memory } = store;
  // Whatever the clock does meanwhile is part of the downtime, which is skipped afterwards.
  store.onClockStep = () => undefined;
  if (folder.hasData && !folder.checkFormat()) {
    const found = folder.readFormat();
    log.warn(
      { found },
      `the file "format" is ${found === undefined ? 'missing' : 'unreadable'}; the folder is read ` +
        `as version ${FORMAT_VERSION}, and nothing is lost unless other files are named as damaged`,
    );
  }
  // Series may shrink or go before the start is over, so the limit is checked then. Until then the
  // machine is the limit.
  memory.limitBytes = Math.max(store.limits.memory, 0.8 * machineMemory());
  try {
    yield* recovery.run();
  } catch (error) {
    throw error instanceof LimitError ? tooLarge(folder, store, `over ${memory.usedBytes}`) : error;
  }

  const { damages, tornTail, lostSegment, strayCount, lacksBase } = recovery;
  if (tornTail) {
    const { isZeros, ...fields } = tornTail;
    log.warn(
      fields,
      isZeros
        ? 'the WAL ends in zeros, as after a power cut or a fault of the disk; they are cut, and ' +
            'any acknowledged changes that were in their place are lost'
        : 'the WAL ends in half a frame, as after a crash; it is cut',
    );
  }
  if (lostSegment) {
    log.error(
      { file: lostSegment.file },
      `the WAL's last segment was written to, but is ${lostSegment.exists ? 'empty' : 'missing'}; ` +
        'the changes in it are lost, unless a snapshot has them',
    );
  }
  for (const { file, exists, badBytes, lostFrames } of damages) {
    const lost = lostFrames > 0 ? 'the changes in its lost frames are gone' : 'older files fill in';
    log.error(
      { file, badBytes, lostFrames },
      `a file is ${exists ? 'damaged' : 'missing'}; ${lost}`,
    );
  }
  if (lacksBase) log.error({}, 'no snapshot is whole; series that are damaged in each are gone');
  if (strayCount > 0) log.error({ samples: strayCount }, 'samples of unknown series are gone');
  const { size: series } = recovery.restored.definitions.longUnitIds;
  if (series > 0) {
    const problem = 'stored units are too long and are left out; their series keep their data';
    log.warn({ series }, limitMessage(store.limits, 'unit', problem));
  }
  return recovery;
}

/** Those who hold no lock cannot complete a backup's last step. */
export function checkReadable(folder: Folder): void {
  if (!new BackupFolder(folder).isSwitching) return;
  throw folder.error(
    'is a backup whose last step is not over; back up again, or start Ringtree on it',
  );
}

export function tooLarge(folder: Folder, { limits }: Store, bytes: string): LimitError {
  const problem =
    `the series in ${folder.path} need ${bytes} bytes of memory; nothing was ` +
    "changed; raise the limit, and Node's --max-old-space-size for millions of series";
  return LimitError.of(limits, 'memory', problem);
}

/** Returns a function for long work to call often. It calls `report` every two seconds. */
export function progressReporter(report: () => void): () => void {
  let dueMs = performance.now() + PROGRESS_MS;
  return () => {
    if (performance.now() < dueMs) return;
    report();
    dueMs = performance.now() + PROGRESS_MS;
  };
}

/** Turns an error of the operating system into one that names the folder. */
export function explain(folder: Folder, error: unknown): unknown {
  const { code, message } = error as NodeJS.ErrnoException;
  if (error instanceof RingtreeError || typeof code !== 'string') return error;
  return folder.error(`cannot be used: ${message}`);
}
