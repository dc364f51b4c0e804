import { readdirSync, readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import { RingtreeError } from '../base/errors.js';
import type { Work } from '../base/work.js';
import type { Appender } from '../ingest/appender.js';
import { compareNatural } from '../paths/natural-order.js';
import { Cancelled, type Pacer } from '../system/pace.js';
import { BinaryCheckpoint } from './binary-checkpoint.js';
import { loadCheckpoint } from './checkpoint-file.js';
import { Place } from './host-levels.js';
import { Phases } from './phases.js';
import { SeriesLoader } from './series-loader.js';
import { loadWal } from './wal-file.js';
import { readZip } from './zip-reader.js';

/** Node cannot parse a longer text. */
const MAX_JSON_BYTES = 500 * 1024 * 1024;
const SNAPSHOT = /^(\d+)\.(json|bin)$/i;
/** A snapshot or an archive that was never finished. Its samples are in another file. */
const UNFINISHED = /\.(bin|json|zip|parquet)\.tmp$/i;

export function isCheckpointOrArchive(file: string): boolean {
  return /\.(json|zip|bin|wal|parquet|avro)$/i.test(file);
}

/** Every file at or beneath a path. A host's come in the order of their times, and its WAL last. */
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
  return (
    SNAPSHOT.test(path.basename(file)) && Number(SNAPSHOT.exec(path.basename(next))?.[1]) < timeSec
  );
}

/** Loads checkpoints and archives. All but Parquet files lie in `<cluster>/<host>/`. It changes no file. */
export class Loader {
  /** Those of the host whose files are being loaded. */
  private phases = { folder: '', ofSeries: new Phases() };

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
    if (UNFINISHED.test(file)) return;
    const folder = path.dirname(path.resolve(file));
    if (folder !== this.phases.folder) this.phases = { folder, ofSeries: new Phases() };
    const host = Place.ofHost(path.basename(path.dirname(folder)), path.basename(folder));
    await this.attempt(file, () => {
      switch (path.extname(file).toLowerCase()) {
        case '.json':
          return this.store(file, (loader) => loadCheckpoint(readFileSync(file), host, loader));
        case '.bin':
          return this.store(file, (loader) =>
            new BinaryCheckpoint(readFileSync(file), loader, this.phases.ofSeries).load(host),
          );
        case '.wal':
          return this.store(file, (loader) => loadWal(readFileSync(file), host, loader));
        case '.zip':
          return this.loadZip(file, host);
        case '.parquet':
          return this.loadParquet(file);
        default:
          throw skipped('it is none of .json, .bin, .wal, .zip and .parquet');
      }
    });
  }

  private async loadZip(file: string, host: Place): Promise<void> {
    for (const { name, size, unpack } of readZip(readFileSync(file))) {
      const label = `${file}: ${name}`;
      await this.attempt(label, () => {
        if (size > MAX_JSON_BYTES) throw skipped('it unpacks to over 500 MiB');
        return this.store(label, (loader) => loadCheckpoint(unpack(), host, loader));
      });
    }
  }

  private async loadParquet(file: string): Promise<void> {
    const { ParquetArchive } = await import('./parquet/reader.js');
    const archive = await ParquetArchive.open(file);
    for (const group of archive.groups()) {
      const label = `${file}: rows ${group.start + 1} to ${group.end}`;
      await this.attempt(label, () => this.store(label, (loader) => archive.load(group, loader)));
    }
  }

  private async store(label: string, read: (loader: SeriesLoader) => Work): Promise<void> {
    const { appender, fromSec, pacer } = this;
    const problems = await appender.write(function* (batch) {
      const loader = new SeriesLoader(batch, fromSec, appender.clock);
      yield* read(loader);
      return loader.problems;
    }, pacer);
    for (const [kind, detail] of problems) this.onProblem(label, `${kind}: ${detail}`);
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
