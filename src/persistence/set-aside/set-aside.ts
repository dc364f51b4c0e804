import type { Period } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import { clearPeriod, free, merge, writtenSince } from '../../store/merge.js';
import type { Series } from '../../store/series.js';
import type { Store } from '../../store/store.js';
import type { MetadataLog } from '../durability.js';
import { DefinitionReader } from '../format/records.js';
import type { Reporter } from '../reporter.js';
import { ImageWriter, readImage } from '../snapshots/series-image.js';
import { allFreedSec, copiesOf, type Copy, type Entry } from './entries.js';
import type { Cause, Shelf } from './shelf.js';

const NOTE = 'set-aside/';

/** A clock that has not been put right after a week of running is taken to be right. */
export const CLOCK_COPY_LIFETIME_MS = 7 * 86_400_000;

/**
 * Keeps data that a series cannot hold for the time being. Its images are on a shelf, and a note
 * for each series says which of them count. An image is written before its note, and the note
 * changes in one frame of the WAL with the series, so a crash can leave only unused images.
 */
export class SetAside {
  /** The series with data set aside, and the bytes of that data, at the last sweep. */
  totals = { series: 0, bytes: 0 };
  private readonly images = new ImageWriter();
  private readonly definitions: DefinitionReader;
  private readonly damagedFiles = new Set<string>();
  private lastId = 0;

  constructor(
    readonly store: Store,
    readonly metadata: MetadataLog,
    readonly shelf: Shelf,
    readonly log: Reporter,
  ) {
    this.definitions = new DefinitionReader(store);
  }

  has(series: Series): boolean {
    return series.id > 0 && this.metadata.notes.has(NOTE + String(series.id));
  }

  /** The numbers of all series that it `has`. */
  listIds(): Set<number> {
    return new Set(this.listKeys().map((key) => Number(key.slice(NOTE.length))));
  }

  /** A copy of the entry, which may be changed and given to `setEntry`. */
  entryOf(series: Series): Entry {
    const text = this.metadata.notes.get(NOTE + String(series.id));
    return text ? (JSON.parse(text) as Entry) : { parts: [], before: [], ahead: [] };
  }

  setEntry(series: Series, entry: Entry): void {
    // Without a data folder, nothing else numbers the series.
    series.id ||= ++this.lastId;
    this.save(NOTE + String(series.id), entry);
  }

  /** Puts a series, which may be detached, on the shelf. It counts once an entry names it. */
  put(cause: Cause, series: Series): Copy {
    return {
      ...this.shelf.put(cause, this.images.write(series)),
      newestSec: series.newestSec,
      // JSON has no Infinity.
      lifetimeSec: Math.min(series.scheme.lifetimeSec, Number.MAX_SAFE_INTEGER),
      storage: series.layout.storage.type,
      madeMs: this.store.runningMs(),
    };
  }

  /** A detached series without what was freed, or nothing if it is all freed, deleted or damaged. */
  read(copy: Copy): Series | undefined {
    return this.readFrom(copy, allFreedSec(copy));
  }

  /** What a series has been given since it was the merge of these copies, if anything. */
  writtenSince(series: Series, copies: readonly Copy[]): Series | undefined {
    const parts = copies.flatMap((copy) => this.readFrom(copy, copy.trimmedSec) ?? []);
    if (parts.length === 0) return merge([series], series);
    return writtenSince(series, merge(parts, series), copies[0]!.freedSec);
  }

  freed(series: Series, toSec: number): void {
    if (!this.has(series)) return;
    const entry = this.entryOf(series);
    for (const copy of copiesOf(entry)) copy.freedSec = Math.max(copy.freedSec ?? toSec, toSec);
    this.setEntry(series, entry);
  }

  cleared(series: Series, period: Period): void {
    if (!this.has(series)) return;
    const entry = this.entryOf(series);
    for (const copy of copiesOf(entry)) copy.cleared = [...(copy.cleared ?? []), period];
    this.setEntry(series, entry);
  }

  dropped(series: Series): void {
    if (this.has(series)) this.metadata.setNote(NOTE + String(series.id), '');
  }

  /** A series stays for as long as it would have under its earlier settings. */
  lifetimeSecOf(series: Series): number {
    if (!this.has(series)) return 0;
    const { parts, ahead } = this.entryOf(series);
    return Math.max(0, ...[...parts, ...ahead].map(({ lifetimeSec }) => lifetimeSec));
  }

  /** Forgets the copies that have expired or whose file is gone, and deletes unused files. */
  *sweep(): Work {
    const { shelf, metadata } = this;
    // So no file of this list is added to any more, and only notes that exist can name it.
    shelf.closeFiles();
    const files = new Set(shelf.list());
    const unused = new Set(files);
    const missing = new Set<string>();
    const totals = { series: 0, bytes: 0 };
    const keys = this.listKeys();
    const texts = keys.map((key) => metadata.notes.get(key));
    for (const [index, key] of keys.entries()) {
      const text = metadata.notes.get(key);
      if (text === undefined) continue;
      const entry = JSON.parse(text) as Entry;
      // An entry that has changed during a pause can name a file that is newer than the list.
      if (text === texts[index]) {
        for (const { file } of copiesOf(entry)) if (!files.has(file)) missing.add(file);
        this.save(key, this.prune(entry, files));
      }
      const copies = copiesOf(entry);
      for (const { file, bytes } of copies) {
        unused.delete(file);
        totals.bytes += bytes;
      }
      if (copies.length > 0) totals.series++;
      yield;
    }
    this.totals = totals;
    if (missing.size > 0) {
      this.log.warn(
        { files: missing.size },
        'files in set-aside/ were deleted; their data is gone',
      );
    }
    if (unused.size === 0) return;
    // Until the WAL is safe, a power cut could bring back a note that names one of them.
    yield metadata.sync();
    for (const file of unused) yield shelf.remove(file);
  }

  private listKeys(): string[] {
    return [...this.metadata.notes.keys()].filter((key) => key.startsWith(NOTE));
  }

  private prune(entry: Entry, files: ReadonlySet<string>): Entry {
    const oldestMs = this.store.runningMs() - CLOCK_COPY_LIFETIME_MS;
    const exists = ({ file }: Copy): boolean => files.has(file);
    const counts = (copy: Copy): boolean => exists(copy) && copy.madeMs > oldestMs;
    entry.parts = entry.parts.filter(exists);
    entry.before = entry.before.filter(counts);
    entry.ahead = entry.ahead.filter((copy) => counts(copy) && exists(copy.base));
    for (const copy of entry.ahead) copy.parts = copy.parts.filter(exists);
    return entry;
  }

  private save(key: string, entry: Entry): void {
    this.metadata.setNote(key, copiesOf(entry).length > 0 ? JSON.stringify(entry) : '');
  }

  private readFrom(copy: Copy, fromSec: number | undefined): Series | undefined {
    const image = this.shelf.get(copy);
    const series = image && readImage(image, this.definitions);
    if (image && !series && !this.damagedFiles.has(copy.file)) {
      this.damagedFiles.add(copy.file);
      const message = 'a file in set-aside/ is damaged; some of its series cannot be brought back';
      this.log.error({ file: copy.file }, message);
    }
    if (series) for (const period of copy.cleared ?? []) clearPeriod(series, period);
    return series && (fromSec === undefined || free(series, fromSec)) ? series : undefined;
  }
}
