// From a folder to a store: recovery, what follows from it, and what the user is told.
import { RingtreeError } from '../store/errors.js';
import { LimitError } from '../store/limits.js';
import type { Store } from '../store/store.js';
import type { Work } from '../store/work.js';
import { machineMemory } from '../system/machine.js';
import type { Folder } from './folder.js';
import { Recovery } from './recovery.js';

const PROGRESS_MS = 2000;

/** A part of `pino`'s logger, which the library does not load. */
export type Reporter = Record<'info' | 'warn' | 'error', (fields: object, message: string) => void>;

/** Reads the folder into the store, and logs what was lost. Changes no file. */
export function* recover(folder: Folder, store: Store, log: Reporter): Work<Recovery> {
  const recovery = new Recovery(folder, store);
  const { memory } = store;
  // Series may shrink or go before the start is over, so the limit is checked then. Until then the
  // machine is the limit.
  memory.limitBytes = Math.max(store.limits.memory, 0.8 * machineMemory());
  try {
    yield* withProgress(recovery.run(), () => {
      log.info({ ...recovery.progress, series: store.seriesCount }, 'reading the data folder');
    });
  } catch (error) {
    throw error instanceof LimitError ? tooLarge(folder, store, 'over ') : error;
  }

  const { damages, tornTail, strayCount, lacksBase } = recovery;
  if (tornTail) log.warn(tornTail, 'the log ends in half a frame, as after a crash; it is cut');
  for (const { file, exists, badBytes, lostFrames } of damages) {
    const lost = lostFrames > 0 ? 'the changes in its lost frames are gone' : 'older files fill in';
    log.error(
      { file, badBytes, lostFrames },
      `a file is ${exists ? 'damaged' : 'missing'}; ${lost}`,
    );
  }
  if (lacksBase) log.error({}, 'no snapshot is whole; series that are damaged in each are gone');
  if (strayCount > 0) log.error({ samples: strayCount }, 'samples of unknown series are gone');
  return recovery;
}

/** Ends the time in which the store may pass its limit. */
export function enforceLimit(folder: Folder, store: Store): void {
  const { memory, limits } = store;
  memory.limitBytes = limits.memory;
  if (memory.usedBytes > limits.memory) throw tooLarge(folder, store, '');
}

export function tooLarge(folder: Folder, { memory, limits }: Store, over: string): LimitError {
  const problem =
    `the series in ${folder.path} need ${over}${memory.usedBytes} bytes of memory; nothing was ` +
    "changed; raise the limit, and Node's --max-old-space-size for millions of series";
  return LimitError.of(limits, 'memory', problem);
}

export function* withProgress<T>(work: Work<T>, report: () => void): Work<T> {
  let dueMs = performance.now() + PROGRESS_MS;
  try {
    for (let step = work.next(); ; step = work.next()) {
      if (step.done) return step.value;
      yield;
      if (performance.now() < dueMs) continue;
      report();
      dueMs = performance.now() + PROGRESS_MS;
    }
  } finally {
    work.return(undefined as T);
  }
}

/** Words an error of the system as the user's to mend. */
export function explain(folder: Folder, error: unknown): unknown {
  const { code, message } = error as NodeJS.ErrnoException;
  if (error instanceof RingtreeError || typeof code !== 'string') return error;
  return folder.error(`cannot be used: ${message}`);
}
