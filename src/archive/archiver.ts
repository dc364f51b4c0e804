import { createHash } from 'node:crypto';
import path from 'node:path';
import type { Work } from '../base/work.js';
import type { Durability, MetadataLog } from '../persistence/durability.js';
import { writeAll, type Disk } from '../persistence/files/disk.js';
import { Folder } from '../persistence/files/folder.js';
import { unarchivedSec } from '../store/archiving.js';
import type { Series } from '../store/series.js';
import type { Store } from '../store/store.js';
import type { Level } from '../store/tree/level.js';
import type { Logger } from '../system/log.js';
import { Cancelled, runPaced } from '../system/pace.js';
import { FORMATS, type ArchiveFormat, type ArchiveFormatName } from './formats.js';
import { piecesOf, type Piece } from './pieces.js';

const NOTE = 'archive/';
const MAX_NAME_BYTES = 200;

export interface ArchiveSettings {
  readonly directory: string;
  readonly intervalSec: number;
  /** By default, `zip`. */
  readonly format?: ArchiveFormatName | undefined;
}

/**
 * Writes each series' finest data out before it leaves its ring. The data is first cut into
 * pieces, which wait as notes in the data folder: so a write that jumps ahead, an expiry or a
 * deletion can go on at once, and a crash loses nothing.
 */
export class Archiver implements Durability {
  readonly counts = { files: 0, failures: 0, lostPieces: 0 };
  /** How often `run` must be called. */
  readonly everySec: number;
  waitingBytes = 0;
  /** The keys of the waiting notes, by their folder. */
  private readonly waiting = new Map<string, string[]>();
  private readonly extension: ArchiveFormatName;
  private readonly format: ArchiveFormat;
  private lastNumber = 0;
  private running: Promise<void> | undefined = undefined;
  private isFailing = false;
  private isStopped = false;

  constructor(
    private readonly settings: ArchiveSettings,
    private readonly store: Store,
    private readonly data: Durability & MetadataLog,
    private readonly disk: Disk,
    private readonly log: Logger,
  ) {
    this.extension = settings.format ?? 'zip';
    this.format = FORMATS[this.extension];
    const periods = store.catalog.allSchemes.map((scheme) => scheme.finestPeriodSec);
    this.everySec = Math.ceil(Math.min(240, settings.intervalSec, ...periods) / 4);
    const numbers = [...data.notes.keys()].filter((key) => key.startsWith(NOTE));
    for (const key of numbers.sort((a, b) => numberOf(a) - numberOf(b))) {
      const text = data.notes.get(key)!;
      this.enqueue(key, JSON.parse(text) as Piece, text);
      this.lastNumber = numberOf(key);
    }
    store.beforeLoss = this.cut.bind(this);
  }

  check(): void {
    this.data.check();
  }

  /** Holds writers back while their pieces pile up, unless waiting would not help. */
  commit(): Promise<void> | undefined {
    const committed = this.data.commit();
    if (!this.isPiling || this.isFailing) return committed;
    return Promise.all([committed, this.run(false)]).then(() => undefined);
  }

  /** Writes what is waiting, and with `sweeps` each folder's series that are due. Never rejects. */
  run(sweeps = true): Promise<void> {
    this.running ??= runPaced(this.work(sweeps), () => this.isStopped)
      .then(() => void (this.isFailing = false))
      .catch((error: unknown) => {
        if (error instanceof Cancelled) return;
        this.counts.failures++;
        const reason = (error as Error).message;
        if (!this.isFailing)
          this.log.error({ reason }, 'the archive cannot be written; trying again');
        this.isFailing = true;
      })
      .finally(() => (this.running = undefined));
    return this.running;
  }

  /** What is still waiting stays in the data folder. */
  async stop(): Promise<void> {
    this.isStopped = true;
    await this.running;
  }

  private get isPiling(): boolean {
    return this.waitingBytes > this.store.limits['archive-queue'] / 4;
  }

  private *work(sweeps: boolean): Work {
    yield* this.writeWaiting();
    for (const group of sweeps ? groupsOf(this.store.root, this.format.folderLevels) : []) {
      let isDue = false;
      for (const series of group()) {
        isDue ||= this.isDue(series);
        yield;
      }
      for (const series of isDue ? group() : []) {
        this.cut(series);
        if (this.isPiling) yield* this.writeWaiting();
        yield;
      }
      yield* this.writeWaiting();
    }
  }

  /** A series is due after the archive's interval, or after half of its finest layer's period. */
  private isDue(series: Series): boolean {
    const { newestSec, scheme } = series;
    const fromSec = unarchivedSec(series);
    const ageSec = this.store.clock() / 1000 - fromSec + this.everySec;
    const mostSec = Math.min(this.settings.intervalSec, scheme.finestPeriodSec / 2);
    return fromSec <= newestSec && ageSec >= mostSec;
  }

  private cut(series: Series): void {
    const { data, store } = this;
    if (unarchivedSec(series) > series.newestSec) return;
    for (const piece of piecesOf(series)) {
      if (this.waitingBytes > store.limits['archive-queue']) {
        if (this.counts.lostPieces++ === 0) {
          this.log.error('data is leaving its ring without being archived (limits.archive-queue)');
        }
        continue;
      }
      const [key, text] = [`${NOTE}${++this.lastNumber}`, JSON.stringify(piece)];
      data.setNote(key, text);
      this.enqueue(key, piece, text);
    }
    store.markArchived(series);
  }

  private enqueue(key: string, { levels }: Piece, text: string): void {
    const names = levels.slice(0, this.format.folderLevels).map(({ name }) => toFolderName(name));
    const folder = path.join(this.settings.directory, ...names);
    if (!this.waiting.get(folder)?.push(key)) this.waiting.set(folder, [key]);
    this.waitingBytes += text.length;
  }

  private *writeWaiting(): Work {
    const { waiting } = this;
    // Only what waits now is written, or a steady stream of pieces would never let it end.
    for (const [folder, keys] of [...waiting]) {
      for (let left = keys.length; left > 0;) {
        const taken = this.firstFileOf(keys, left);
        yield* this.writeNotes(folder, taken);
        keys.splice(0, taken.length);
        left -= taken.length;
      }
      if (keys.length === 0) waiting.delete(folder);
    }
  }

  /** As many of the first `count` keys as one file takes. */
  private firstFileOf(keys: readonly string[], count: number): string[] {
    const { data, format } = this;
    let length = 0;
    for (let bytes = 0; length < Math.min(count, format.maxPieces) && bytes < format.maxBytes;) {
      bytes += data.notes.get(keys[length++]!)!.length;
    }
    return keys.slice(0, length);
  }

  private *writeNotes(folder: string, keys: readonly string[]): Work {
    const { data } = this;
    const pieces: Piece[] = [];
    for (const key of keys) {
      pieces.push(JSON.parse(data.notes.get(key)!) as Piece);
      yield;
    }
    yield* this.writeFile(folder, pieces);
    for (const key of keys) {
      this.waitingBytes -= data.notes.get(key)!.length;
      data.setNote(key, '');
    }
  }

  private *writeFile(folder: string, pieces: readonly Piece[]): Work {
    const { disk, format, extension } = this;
    disk.makeFolder(folder);
    // Names rise, so that a cell that was written again is read last.
    const times = disk
      .list(folder)
      .map((name) => Number(/^(\d+)\.(?:zip|parquet)$/.exec(name)?.[1] ?? 0) + 1);
    const time = times.reduce((a, b) => Math.max(a, b), Math.floor(this.store.clock() / 1000));
    yield* new Folder(disk, folder).create(
      path.join(folder, `${time}.${extension}`),
      function* (handle) {
        yield* format.write(pieces, writeAll.bind(undefined, disk, handle));
        yield disk.sync(handle);
      },
    );
    if (times.length === 0) {
      for (const up of ['..', '../..']) yield disk.syncFolder(path.join(folder, up));
    }
    this.counts.files++;
  }
}

/** The series that share a file: all beneath each level so far down, and those of each level above. */
function* groupsOf(
  level: Level,
  depth: number,
): Generator<() => Iterable<Series>, void, undefined> {
  if (depth === 0) {
    yield () => level.allSeries();
    return;
  }
  yield () => level.series.values();
  for (const child of level.children.values()) yield* groupsOf(child, depth - 1);
}

/** No name can leave the archive, or be one of its files. The file has the real one. */
function toFolderName(name: string): string {
  const hex = (text: string): string => Buffer.from(text).toString('hex').replace(/../g, '%$&');
  const safe = name.replace(/[%/\\:*?"<>|]|^\.|[. ]$|\.(?=(zip|parquet)(\.tmp)?$)/g, hex);
  if (Buffer.byteLength(safe) <= MAX_NAME_BYTES) return safe;
  return `%${createHash('sha256').update(name).digest('hex')}`;
}

function numberOf(key: string): number {
  return Number(key.slice(NOTE.length));
}
