// A block is an immutable file of chunks, in the order of their series' numbers, with an index.
import type { RangeMs } from '../../base/columns.js';
import type { Work } from '../../base/work.js';
import { runOn, type Disk } from '../files/disk.js';
import { BlockFile, type Pages } from './block-file.js';
import {
  decodeOutline,
  FOOTER_BYTES,
  IndexBuilder,
  IndexPage,
  outlineBytes,
  placeOfPage,
  type Entry,
  type Outline,
} from './block-index.js';
import type { BlockName } from './block-name.js';
import { encodeLoss, Kind, MAX_CHUNK_BYTES, parseChunk, viewOf, type Chunk } from './chunk.js';
import type { DamageLog } from './damage.js';
import { searchIds, touches, type ChunkSource, type Group } from './source.js';

const SCAN_BYTES = 256 * 1024;

export class Block implements ChunkSource {
  readonly file: BlockFile;
  /** Whether damage has been found, which a rewrite of the block would tidy. */
  isDamaged = false;
  /** It is undefined from when the index is found damaged until that has been rebuilt. */
  private outline: Outline | undefined = undefined;
  private rebuiltPages: IndexPage[] | undefined = undefined;
  private rebuilding: Promise<void> | undefined = undefined;

  constructor(
    private readonly disk: Disk,
    path: string,
    readonly name: BlockName,
    private readonly damage: DamageLog,
  ) {
    this.file = new BlockFile(disk, path);
  }

  get bytes(): number {
    return this.file.bytes;
  }

  get sampleCount(): number {
    return this.outline?.sampleCount ?? 0;
  }

  /** The highest number of a series that it has chunks of. */
  get lastId(): number {
    return this.outline?.directory.at(-1) ?? 0;
  }

  /** Reads the footer and the directory. It must be called first. */
  *open(): Work<this> {
    const { file } = this;
    const readEnd = (bytes: number): Work<Uint8Array> => file.readDirect(file.bytes - bytes, bytes);
    const bytes =
      file.bytes < FOOTER_BYTES
        ? undefined
        : outlineBytes(yield* readEnd(FOOTER_BYTES), file.bytes);
    this.outline = bytes === undefined ? undefined : decodeOutline(yield* readEnd(bytes));
    if (this.outline === undefined) yield* this.rebuild();
    return this;
  }

  *findGroups(
    id: number,
    kind: Kind | undefined,
    range: RangeMs,
    pages: Pages,
    found: Group[],
  ): Work {
    if (this.outline && !touches(this.outline, range)) return;
    const entries: Entry[] = [];
    yield* this.scanIndex(id, pages, entries, (entry) => entry.id === id);
    for (const entry of entries) {
      if ((kind ?? entry.kind) !== entry.kind || !touches(entry, range)) continue;
      const { firstMs, lastMs } = entry;
      found.push({ kind: entry.kind, firstMs, lastMs, load: () => this.load(entry, pages) });
    }
  }

  *nextId(id: number, pages: Pages): Work<number> {
    const entries: Entry[] = [];
    yield* this.scanIndex(id, pages, entries, () => entries.length === 0);
    return entries[0]?.id ?? Infinity;
  }

  /** Visits every entry of the index. */
  *forEachEntry(pages: Pages, visit: (entry: Entry) => void): Work {
    for (let id = 0; ; yield) {
      const entries: Entry[] = [];
      yield* this.scanIndex(
        id,
        pages,
        entries,
        (entry) => entries.length < 256 || entry.id === entries.at(-1)!.id,
      );
      if (entries.length === 0) return;
      entries.forEach(visit);
      id = entries.at(-1)!.id + 1;
    }
  }

  /** Fills an empty list with the entries from a series' first on, for as long as they are wanted. */
  private *scanIndex(
    id: number,
    pages: Pages,
    entries: Entry[],
    isWanted: (entry: Entry) => boolean,
  ): Work {
    const { outline } = this;
    const directory = outline?.directory ?? [];
    let number = searchIds(directory.length, (index) => directory[index]!, id);
    for (; outline && number < directory.length; number++) {
      const page = yield* this.readPage(outline, number, pages);
      if (page === undefined) break;
      for (
        let index = searchIds(page.length, (at) => page.idAt(at), id);
        index < page.length;
        index++
      ) {
        const entry = page.entryAt(index);
        if (!isWanted(entry)) return;
        entries.push(entry);
      }
    }
    if (outline && number === directory.length) return;
    if (outline === this.outline) yield* this.rebuild();
    entries.length = 0;
    yield* this.scanIndex(id, pages, entries, isWanted);
  }

  /** Returns nothing if the page is damaged, or the outline has been replaced. */
  private *readPage(outline: Outline, number: number, pages: Pages): Work<IndexPage | undefined> {
    if (outline !== this.outline) return undefined;
    if (this.rebuiltPages) return this.rebuiltPages[number];
    const key = this.file.derivedKey(number);
    let page = pages.cache.get(key) as IndexPage | undefined;
    if (page) return page;
    const { at, bytes } = placeOfPage(outline, number);
    page = IndexPage.check(yield* this.file.read(at, bytes, pages), outline, number);
    if (page) pages.cache.set(key, page, bytes);
    return page;
  }

  /** A loss stands in for each stretch of bytes in which no whole chunk starts. */
  private *load(entry: Entry, pages: Pages): Work<Chunk[]> {
    const bytes = yield* this.file.read(entry.at, entry.bytes, pages);
    const view = viewOf(bytes);
    const chunks: Chunk[] = [];
    let badAt: number | undefined;
    const endDamage = (next: Chunk | undefined): void => {
      if (badAt === undefined) return;
      this.isDamaged = true;
      this.damage.chunk(this.file.path, entry.at + badAt);
      // Totals are only a copy, and are worked out again.
      if (entry.kind !== Kind.TOTALS) chunks.push(lossBetween(entry, chunks.at(-1), next));
      badAt = undefined;
    };
    for (let at = 0; at < bytes.length;) {
      const chunk = parseChunk(bytes, view, at);
      if (chunk?.id !== entry.id) {
        badAt ??= at;
        at++;
        continue;
      }
      endDamage(chunk);
      chunks.push(chunk);
      at += chunk.bytes.length;
    }
    endDamage(undefined);
    return chunks;
  }

  /** One scan serves all readers, and goes on if the one that began it is cancelled. */
  private *rebuild(): Work {
    this.outline = undefined;
    this.isDamaged = true;
    yield (this.rebuilding ??= runOn(this.disk, this.scanChunks())?.finally(
      () => (this.rebuilding = undefined),
    ));
  }

  private *scanChunks(): Work {
    const { file } = this;
    const index = new IndexBuilder();
    let [at, endAt, lostBytes] = [0, 0, 0];
    for (let lastId = 0; at < file.bytes; yield) {
      const start = at;
      const bytes = yield* file.readDirect(
        start,
        Math.min(SCAN_BYTES + MAX_CHUNK_BYTES, file.bytes - start),
      );
      const view = viewOf(bytes);
      while (at - start < Math.min(SCAN_BYTES, bytes.length)) {
        const chunk = parseChunk(bytes, view, at - start);
        if (chunk === undefined || chunk.id < lastId) {
          at++;
          continue;
        }
        index.add(chunk, at);
        lostBytes += at - endAt;
        [lastId, at] = [chunk.id, at + chunk.bytes.length];
        endAt = at;
      }
    }
    this.outline = index.finish(endAt);
    this.rebuiltPages = index.pages.map((page) => new IndexPage(page));
    this.damage.index(file.path, lostBytes);
  }
}

/** Where chunks are in the order of time, the lost ones lay between their neighbours. */
function lossBetween(entry: Entry, previous: Chunk | undefined, next: Chunk | undefined): Chunk {
  const firstMs = previous ? previous.lastMs + 1 : entry.firstMs;
  const lastMs = next ? next.firstMs - 1 : entry.lastMs;
  const { epoch = 0 } = next ?? previous ?? {};
  return firstMs <= lastMs
    ? encodeLoss(entry.id, epoch, firstMs, lastMs)
    : encodeLoss(entry.id, epoch, entry.firstMs, entry.lastMs);
}
