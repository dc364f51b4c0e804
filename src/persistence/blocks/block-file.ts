// A block's file as bytes, read in pages through a cache.
import type { Cache } from '../../base/cache.js';
import { waitFor, type Work } from '../../base/work.js';
import { closeQuietly, type Disk } from '../files/disk.js';

/** A bad sector costs this much of a page. */
const SECTOR_BYTES = 4096;
/** Each file's pages have keys of their own in a cache, and so have its pages of the index. */
const KEYS_PER_FILE = 2 ** 24;

let fileCount = 0;

/** Where a reader keeps pages, and how large those are. */
export interface Pages {
  readonly cache: Cache;
  readonly pageBytes: number;
}

/** The block was merged into another while it was being read. The reader must look again. */
export class BlockGone extends Error {
  override readonly message = 'a block was closed while it was being read';
}

export class BlockFile {
  readonly bytes: number;
  private readonly firstKey = ++fileCount * KEYS_PER_FILE;
  private readonly handle: number;
  private readCount = 0;
  private isClosed = false;

  constructor(
    private readonly disk: Disk,
    readonly path: string,
  ) {
    this.handle = disk.open(path, 'r');
    this.bytes = disk.size(this.handle);
  }

  /** A key for something that is made from this file, such as a checked page of its index. */
  derivedKey(number: number): number {
    return -(this.firstKey + number);
  }

  /** The result must not be changed. What lies past the file's end or cannot be read is zeros. */
  *read(at: number, length: number, pages: Pages): Work<Uint8Array> {
    const { pageBytes } = pages;
    const [first, offset] = [Math.floor(at / pageBytes), at % pageBytes];
    if (offset + length <= pageBytes)
      return (yield* this.page(first, pages)).subarray(offset, offset + length);
    const bytes = Buffer.allocUnsafe(length);
    for (let done = 0, number = first; done < length; number++) {
      const from = done === 0 ? offset : 0;
      const part = (yield* this.page(number, pages)).subarray(from, from + length - done);
      bytes.set(part, done);
      done += part.length;
    }
    return bytes;
  }

  /** As `read`, with no cache. */
  *readDirect(at: number, length: number): Work<Uint8Array> {
    const bytes = new Uint8Array(length);
    if (yield* this.fill(bytes, at)) return bytes;
    for (let from = 0; from < length;) {
      const to = from + SECTOR_BYTES - ((at + from) % SECTOR_BYTES);
      const sector = bytes.subarray(from, to);
      if (!(yield* this.fill(sector, at + from))) sector.fill(0);
      from = to;
    }
    return bytes;
  }

  /** The handle stays open for the reads under way, as its number could be given to another file. */
  close(): void {
    if (!this.isClosed && this.readCount === 0) closeQuietly(this.disk, this.handle);
    this.isClosed = true;
  }

  private *page(number: number, { cache, pageBytes }: Pages): Work<Uint8Array> {
    let page = cache.get(this.firstKey + number) as Uint8Array | undefined;
    if (page === undefined) {
      page = yield* this.readDirect(number * pageBytes, pageBytes);
      cache.set(this.firstKey + number, page, pageBytes);
    }
    return page;
  }

  /** Returns false if the disk reports a bad sector. */
  private *fill(bytes: Uint8Array, at: number): Work<boolean> {
    const length = Math.min(bytes.length, this.bytes - at);
    try {
      for (let done = 0, count = 1; done < length && count > 0; done += count) {
        const reading = this.startRead(bytes.subarray(done, length), at + done);
        count = typeof reading === 'number' ? reading : yield* waitFor(reading);
      }
      return true;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'EIO') return false;
      throw error;
    }
  }

  private startRead(bytes: Uint8Array, at: number): Promise<number> | number {
    if (this.isClosed) throw new BlockGone();
    const reading = this.disk.readCold(this.handle, bytes, at);
    if (typeof reading === 'number') return reading;
    this.readCount++;
    return reading.finally(() => {
      if (--this.readCount === 0 && this.isClosed) closeQuietly(this.disk, this.handle);
    });
  }
}
