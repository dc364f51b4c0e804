import { readdirSync, readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import { RingtreeError } from '../base/errors.js';
import type { Appender } from '../ingest/appender.js';
import { compareNatural } from '../paths/natural-order.js';
import { Cancelled, type Pacer } from '../system/pace.js';
import { loadCheckpoint } from './checkpoint-file.js';
import { readZip } from './zip-reader.js';

/** Node cannot parse a longer text. */
const MAX_JSON_BYTES = 500 * 1024 * 1024;
const BINARY = /\.(bin|wal|avro|parquet)$/i;

export function isCheckpointOrArchive(file: string): boolean {
  return /\.(json|zip)$/i.test(file) || BINARY.test(file);
}

/** Every file at or beneath a path. A host's come in the order of their times. */
export function listFiles(root: string): string[] {
  if (!statSync(root).isDirectory()) return [root];
  return readdirSync(root, { recursive: true, encoding: 'utf8' })
    .map((name) => path.join(root, name))
    .filter((file) => !statSync(file, { throwIfNoEntry: false })?.isDirectory())
    .sort(compareNatural);
}

/** Whether a later checkpoint of the same host starts by then, so that this one has nothing newer. */
export function endsBefore(file: string, next: string | undefined, timeSec: number): boolean {
  if (next === undefined || path.dirname(next) !== path.dirname(file)) return false;
  return file.endsWith('.json') && Number(path.basename(next, '.json')) < timeSec;
}

/** Loads checkpoint files and archives of them, from `<cluster>/<host>/`. It changes no file. */
export class Loader {
  constructor(
    private readonly appender: Appender,
    /** Earlier samples are left out. */
    private readonly fromSec: number,
    private readonly pacer: Pacer,
    /** Is called for each file that was not loaded, or not wholly. */
    private readonly onProblem: (file: string, problem: string) => void,
  ) {}

  /** Throws only when the data folder fails, or the pacer is cancelled. */
  async load(file: string): Promise<void> {
    await this.attempt(file, async () => {
      if (BINARY.test(file)) throw skipped("cc-metric-store's binary formats are not read");
      if (!isCheckpointOrArchive(file)) throw skipped('it is neither .json nor .zip');
      const bytes = readFileSync(file);
      if (/\.json$/i.test(file)) return this.loadJson(file, file, bytes);
      for (const { name, size, unpack } of readZip(bytes)) {
        await this.attempt(`${file}: ${name}`, () => {
          if (size > MAX_JSON_BYTES) throw skipped('it unpacks to over 500 MiB');
          return this.loadJson(file, `${file}: ${name}`, unpack());
        });
      }
    });
  }

  private async loadJson(file: string, label: string, bytes: Uint8Array): Promise<void> {
    const host = path.dirname(path.resolve(file));
    const names = [path.basename(path.dirname(host)), path.basename(host)] as const;
    const { appender, fromSec, pacer } = this;
    const options = { fromSec, clock: appender.clock };
    const refusal = await appender.write(
      (batch) => loadCheckpoint(batch, bytes, names, options),
      pacer,
    );
    if (refusal) this.onProblem(label, `some samples were refused: ${refusal.message}`);
  }

  private async attempt(label: string, action: () => Promise<void>): Promise<void> {
    try {
      await action();
    } catch (error) {
      const isFatal = error instanceof RingtreeError && error.code !== 'ERR_FILE';
      if (isFatal || error instanceof Cancelled) throw error;
      this.onProblem(label, `skipped: ${(error as Error).message}`);
    }
  }
}

function skipped(reason: string): RingtreeError {
  return new RingtreeError('ERR_FILE', reason);
}
