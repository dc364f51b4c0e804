import { existsSync } from 'node:fs';
import type { Durability, Metadata } from '../persistence/durability.js';
import type { Store } from '../store/store.js';
import { fileProblem } from '../system/files.js';
import type { Logger } from '../system/log.js';
import { Pacer } from '../system/pace.js';
import { endsBefore, listFiles, Loader } from './loader.js';

const DONE_NOTE = 'checkpoints-loaded';
const PROGRESS_MS = 2000;

export interface CheckpointSettings {
  readonly directory: string;
  /** How far back to load. */
  readonly restoreSec: number;
}

export interface FirstStartParts {
  readonly store: Store;
  readonly durability: Durability;
  readonly ledger: Metadata;
  readonly dropsUndeclared: boolean;
  readonly log: Logger;
  readonly isCancelled: (() => boolean) | undefined;
}

/** Loads cc-metric-store's checkpoints, unless this data folder has done so to the end before. */
export async function loadCheckpointsOnce(
  { directory, restoreSec }: CheckpointSettings,
  { store, durability, ledger, dropsUndeclared, log, isCancelled }: FirstStartParts,
): Promise<void> {
  if (ledger.notes.has(DONE_NOTE)) return;
  let files: string[];
  try {
    files = existsSync(directory) ? listFiles(directory) : [];
  } catch (error) {
    throw fileProblem(directory, error);
  }
  const fromSec = store.clock() / 1000 - restoreSec;
  const loader = new Loader(
    store,
    durability,
    { fromSec, dropsUndeclared },
    new Pacer(isCancelled),
    (file, reason) => {
      log.warn({ file, reason }, 'a checkpoint was not loaded whole');
    },
  );
  let dueMs = performance.now() + PROGRESS_MS;
  for (const [index, file] of files.entries()) {
    if (!endsBefore(file, files[index + 1], fromSec)) await loader.load(file);
    if (performance.now() < dueMs) continue;
    log.info({ done: index + 1, files: files.length }, 'loading checkpoints');
    dueMs = performance.now() + PROGRESS_MS;
  }
  ledger.setNote(DONE_NOTE, JSON.stringify(directory));
  const { stored: samples, skipped } = store.counters;
  log.info({ directory, files: files.length, samples, skipped }, 'checkpoints were loaded');
}
