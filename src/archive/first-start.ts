import { existsSync } from 'node:fs';
import type { Appender } from '../ingest/appender.js';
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

/** Loads cc-metric-store's checkpoints, unless this data folder has done so to the end before. */
export async function loadCheckpointsOnce(
  { directory, restoreSec }: CheckpointSettings,
  appender: Appender,
  log: Logger,
  isCancelled?: () => boolean,
): Promise<void> {
  if (appender.metadata.notes.has(DONE_NOTE)) return;
  let files: string[];
  try {
    files = existsSync(directory) ? listFiles(directory) : [];
  } catch (error) {
    throw fileProblem(directory, error);
  }
  const fromSec = appender.clock() / 1000 - restoreSec;
  const loader = new Loader(appender, fromSec, new Pacer(isCancelled), (file, reason) => {
    log.warn({ file, reason }, 'a checkpoint was not loaded whole');
  });
  let dueMs = performance.now() + PROGRESS_MS;
  for (const [index, file] of files.entries()) {
    if (!endsBefore(file, files[index + 1], fromSec)) await loader.load(file);
    if (performance.now() < dueMs) continue;
    log.info({ done: index + 1, files: files.length }, 'loading checkpoints');
    dueMs = performance.now() + PROGRESS_MS;
  }
  appender.metadata.setNote(DONE_NOTE, JSON.stringify(directory));
  const { stored: samples, skipped } = appender.counters;
  log.info({ directory, files: files.length, samples, skipped }, 'checkpoints were loaded');
}
