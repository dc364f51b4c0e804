// The library's `ringtree/storage`. It is apart from `index.ts`, which needs nothing of Node.
import { oneOf, quote, RingtreeError } from './base/errors.js';
import { parseDuration, systemMonotonicClock } from './base/time.js';
import { finish } from './base/work.js';
import { Database, type DatabaseOptions } from './library/database.js';
import type { OrString } from './library/metric-result.js';
import type { SchemeArguments } from './library/scheme-options.js';
import { stores } from './library/stores.js';
import { FSYNC_MODES, type FsyncMode } from './persistence/durability.js';
import { blockingDisk } from './persistence/files/disk.js';
import type { Claim } from './persistence/recovery/claims.js';
import type { Reporter } from './persistence/reporter.js';
import { Storage } from './persistence/storage.js';
import type { Modifier } from './store/modifiers.js';

export interface StoredDatabaseOptions extends DatabaseOptions {
  /** `1s` by default. */
  fsync?: FsyncMode;
  /** How often a snapshot is written. `1h` by default. */
  checkpointInterval?: string;
  /** Hears of damage and of a failing disk. By default, the console does. */
  log?: Reporter;
}

const CONSOLE: Reporter = {
  info: () => undefined,
  warn(fields, message) {
    console.warn('ringtree: %s', message, fields);
  },
  error(fields, message) {
    console.error('ringtree: %s', message, fields);
  },
};

/** A program declares its schemes after it has opened the folder, so each claims by its name. */
const claimByName: Claim = (series, { catalog }) => catalog.named(series.scheme.name);

/** A `Database` whose changes are in its folder by the time that a call returns. */
class StoredDatabase extends Database {
  readonly #storage: Storage;

  constructor(storage: Storage, options: DatabaseOptions) {
    super(options);
    this.#storage = storage;
  }

  /** The stored metrics of a scheme with this name move into its layers, and lose nothing. */
  override scheme(name: string, pattern: string, layers: string, ...rest: SchemeArguments): void {
    this.#storage.check();
    super.scheme(name, pattern, layers, ...rest);
    finish(this.#storage.data!.migrate(claimByName));
    void this.#storage.commit();
  }

  override schemeDestroy(name: string): void {
    this.#storage.check();
    super.schemeDestroy(name);
    void this.#storage.commit();
  }

  override write(name: string, value: number, time = 0, modifier?: OrString<Modifier>): boolean {
    this.#storage.check();
    const isStored = super.write(name, value, time, modifier);
    void this.#storage.commit();
    return isStored;
  }

  /** Writes a snapshot and unlocks the folder. Reads still work afterwards; writes throw. */
  close(): void {
    void this.#storage.close();
  }
}

export type { FsyncMode, Reporter, StoredDatabase };

/**
 * Opens a `Database` on a folder, which is made if it is missing.
 *
 * @example
 * const DB = await openDatabase('./var/house');
 * DB.scheme('boilers', 'house.boiler', '5s:1d, 1m:1w');
 * DB.write('house.boiler.heat', 61.5);
 * DB.close();
 */
export async function openDatabase(
  folder: string,
  options: StoredDatabaseOptions = {},
): Promise<StoredDatabase> {
  if (typeof folder !== 'string' || folder === '') {
    throw new RingtreeError('ERR_INVALID_ARGUMENT', `${quote(folder)} is not the path of a folder`);
  }
  const { fsync = '1s', checkpointInterval = '1h', log = CONSOLE } = options;
  const settings = {
    fsync: oneOf('fsync mode', fsync, FSYNC_MODES),
    checkpointSec: parseDuration(checkpointInterval),
    log,
    claim: claimByName,
  };
  const storage = await Storage.lock(blockingDisk, folder);
  const { clock, monotonicClock = clock ? undefined : systemMonotonicClock } = options;
  const database = new StoredDatabase(storage, { ...options, monotonicClock });
  await storage.open(stores.get(database)!, settings);
  return database;
}
