// A block's index: where each series has its chunks. It follows the chunks, as pages of entries, a
// directory of those pages, and a footer. See docs/block-format.md.
import { crc32 } from 'node:zlib';
import { Kind, viewOf, type Chunk, type Stretch } from './chunk.js';

/** A read takes a group whole, so groups end at about this size. */
const GROUP_BYTES = 16 * 1024;

const ENTRY_BYTES = 34;
const ID_AT = 0;
const KIND_AT = 4;
const LENGTH_AT = 5;
const OFFSET_AT = 8;
const FIRST_AT = 14;
const LAST_AT = 22;
const COUNT_AT = 30;

export const PAGE_ENTRIES = 128;
const CHECKSUM_BYTES = 4;
const PAGE_BYTES = PAGE_ENTRIES * ENTRY_BYTES + CHECKSUM_BYTES;

const MAGIC = 0x014b_42ff;
export const FOOTER_BYTES = 48;

/** Chunks of one series that lie side by side. Samples and losses share groups. */
export interface Entry extends Stretch {
  readonly id: number;
  readonly at: number;
  readonly bytes: number;
  /** Its samples, summaries or cells. */
  readonly count: number;
}

/** What is known of a block without reading any page of its index. */
export interface Outline {
  /** Where the chunks end. */
  readonly indexAt: number;
  readonly entryCount: number;
  readonly sampleCount: number;
  readonly firstMs: number;
  readonly lastMs: number;
  /** The number of the last series in each page. */
  readonly directory: Uint32Array;
}

/** Makes the index of chunks that are added in the order of their series' numbers. */
export class IndexBuilder {
  readonly pages: Buffer[] = [];
  private entryCount = 0;
  private sampleCount = 0;
  private firstMs = Infinity;
  private lastMs = -Infinity;
  private readonly directory: number[] = [];
  private open: { -readonly [Key in keyof Entry]: Entry[Key] } | undefined = undefined;

  add({ id, kind: ownKind, firstMs, lastMs, count, bytes }: Chunk, at: number): void {
    const kind = ownKind === Kind.LOSS ? Kind.SAMPLES : ownKind;
    const { open } = this;
    if (
      open?.id === id &&
      open.kind === kind &&
      open.at + open.bytes === at &&
      open.bytes < GROUP_BYTES
    ) {
      open.bytes += bytes.length;
      open.count += count;
      open.firstMs = Math.min(open.firstMs, firstMs);
      open.lastMs = Math.max(open.lastMs, lastMs);
    } else {
      this.closeEntry();
      this.open = { id, kind, at, bytes: bytes.length, count, firstMs, lastMs };
    }
    if (kind === Kind.SAMPLES) this.sampleCount += count;
    this.firstMs = Math.min(this.firstMs, firstMs);
    this.lastMs = Math.max(this.lastMs, lastMs);
  }

  /** Completes the pages. */
  finish(indexAt: number): Outline {
    this.closeEntry();
    const { pages, entryCount, sampleCount, firstMs, lastMs } = this;
    const outline = {
      indexAt,
      entryCount,
      sampleCount,
      firstMs,
      lastMs,
      directory: Uint32Array.from(this.directory),
    };
    if (pages.length > 0)
      pages.push(pages.pop()!.subarray(0, placeOfPage(outline, pages.length).bytes));
    for (const page of pages) seal(page);
    return outline;
  }

  private closeEntry(): void {
    const { open: entry, pages } = this;
    if (entry === undefined) return;
    this.open = undefined;
    const at = (this.entryCount++ % PAGE_ENTRIES) * ENTRY_BYTES;
    if (at === 0) pages.push(Buffer.alloc(PAGE_BYTES));
    const page = pages.at(-1)!;
    this.directory[pages.length - 1] = entry.id;
    page.writeUInt32LE(entry.id, at + ID_AT);
    page[at + KIND_AT] = entry.kind;
    page.writeUIntLE(entry.bytes, at + LENGTH_AT, 3);
    page.writeUIntLE(entry.at, at + OFFSET_AT, 6);
    page.writeDoubleLE(entry.firstMs, at + FIRST_AT);
    page.writeDoubleLE(entry.lastMs, at + LAST_AT);
    page.writeUInt32LE(entry.count, at + COUNT_AT);
  }
}

/** One page of an index. */
export class IndexPage {
  readonly length: number;
  private readonly view: DataView;

  constructor(bytes: Uint8Array) {
    this.view = viewOf(bytes);
    this.length = (bytes.length - CHECKSUM_BYTES) / ENTRY_BYTES;
  }

  /** Returns nothing if the page is damaged, is out of order, or points outside of the chunks. */
  static check(bytes: Uint8Array, outline: Outline, number: number): IndexPage | undefined {
    if (!isSealed(bytes)) return undefined;
    const page = new IndexPage(new Uint8Array(bytes));
    const { indexAt, directory } = outline;
    let lastId = directory[number - 1] ?? 0;
    for (let index = 0; index < page.length; index++) {
      const { id, at, bytes: length, firstMs, lastMs } = page.entryAt(index);
      const hasTimes =
        Number.isSafeInteger(firstMs) && Number.isSafeInteger(lastMs) && firstMs <= lastMs;
      if (id < lastId || at + length > indexAt || !hasTimes) return undefined;
      lastId = id;
    }
    return lastId === directory[number] ? page : undefined;
  }

  idAt(index: number): number {
    return this.view.getUint32(index * ENTRY_BYTES + ID_AT, true);
  }

  entryAt(index: number): Entry {
    const { view } = this;
    const at = index * ENTRY_BYTES;
    return {
      id: view.getUint32(at + ID_AT, true),
      kind: view.getUint8(at + KIND_AT) as Kind,
      at: view.getUint32(at + OFFSET_AT, true) + 2 ** 32 * view.getUint16(at + OFFSET_AT + 4, true),
      bytes: view.getUint32(at + KIND_AT, true) >>> 8,
      count: view.getUint32(at + COUNT_AT, true),
      firstMs: view.getFloat64(at + FIRST_AT, true),
      lastMs: view.getFloat64(at + LAST_AT, true),
    };
  }
}

export function placeOfPage(
  { indexAt, entryCount }: Outline,
  number: number,
): { at: number; bytes: number } {
  const count = Math.min(entryCount - number * PAGE_ENTRIES, PAGE_ENTRIES);
  return { at: indexAt + number * PAGE_BYTES, bytes: count * ENTRY_BYTES + CHECKSUM_BYTES };
}

/** The directory and the footer. */
export function encodeOutline(outline: Outline): Buffer {
  const { directory } = outline;
  const bytes = Buffer.alloc(directory.byteLength + FOOTER_BYTES);
  bytes.set(new Uint8Array(directory.buffer));
  const footer = bytes.subarray(directory.byteLength);
  footer.writeUInt32LE(MAGIC);
  const { indexAt, entryCount, sampleCount, firstMs, lastMs } = outline;
  for (const [index, number] of [indexAt, entryCount, sampleCount, firstMs, lastMs].entries()) {
    footer.writeDoubleLE(number, 4 + 8 * index);
  }
  return seal(bytes);
}

/** How many bytes `decodeOutline` needs from the end of a file, or nothing if this is not its footer. */
export function outlineBytes(footer: Uint8Array, fileBytes: number): number | undefined {
  const view = viewOf(footer);
  const [indexAt, entryCount] = [view.getFloat64(4, true), view.getFloat64(12, true)];
  const pageCount = Math.ceil(entryCount / PAGE_ENTRIES);
  const bytes = 4 * pageCount + FOOTER_BYTES;
  const areCounts = [indexAt, entryCount].every((one) => Number.isSafeInteger(one) && one >= 0);
  const fits =
    indexAt + entryCount * ENTRY_BYTES + pageCount * CHECKSUM_BYTES + bytes === fileBytes;
  return view.getUint32(0, true) === MAGIC && areCounts && fits ? bytes : undefined;
}

export function decodeOutline(bytes: Uint8Array): Outline | undefined {
  if (!isSealed(bytes)) return undefined;
  const footerAt = bytes.length - FOOTER_BYTES;
  const numberAt = (index: number): number =>
    viewOf(bytes).getFloat64(footerAt + 4 + 8 * index, true);
  return {
    indexAt: numberAt(0),
    entryCount: numberAt(1),
    sampleCount: numberAt(2),
    firstMs: numberAt(3),
    lastMs: numberAt(4),
    directory: new Uint32Array(new Uint8Array(bytes.subarray(0, footerAt)).buffer),
  };
}

/** Puts the checksum of all other bytes into the last four. */
function seal(bytes: Buffer): Buffer {
  bytes.writeUInt32LE(crc32(bytes.subarray(0, -CHECKSUM_BYTES)), bytes.length - CHECKSUM_BYTES);
  return bytes;
}

function isSealed(bytes: Uint8Array): boolean {
  const checksum = viewOf(bytes).getUint32(bytes.length - CHECKSUM_BYTES, true);
  return crc32(bytes.subarray(0, -CHECKSUM_BYTES)) === checksum;
}
