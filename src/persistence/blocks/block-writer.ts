import type { Work } from '../../base/work.js';
import { closeQuietly, writeAll } from '../files/disk.js';
import type { BlockFile } from './block-file.js';
import { encodeOutline, IndexBuilder } from './block-index.js';
import type { BlockName } from './block-name.js';
import { TEMPORARY, type BlockSet } from './block-set.js';
import type { Block } from './block.js';
import type { Chunk } from './chunk.js';

const WRITE_BYTES = 256 * 1024;
/** Without a sync this often, the system's cache fills up, and the WAL's writes must wait for it. */
const SYNC_BYTES = 16 * 1024 * 1024;

/** The new block would take the folder of blocks past its limit. */
export class NoRoom extends Error {}

/** Writes one block, which is there whole or not at all. */
export class BlockWriter {
  private readonly index = new IndexBuilder();
  private pending: Uint8Array[] = [];
  /** Of all that was added, of what is in the file, and of what is synced. */
  private bytes = 0;
  private writtenBytes = 0;
  private syncedBytes = 0;
  private handle = -1;

  /** The folder of blocks does not grow past `limitBytes` for this one. */
  constructor(
    private readonly set: BlockSet,
    private readonly name: BlockName,
    private readonly limitBytes: number,
  ) {}

  /** `fill` adds the chunks. The caller must put the block to use without a pause. */
  write(fill: Work): Work<Block> {
    return this.create(this.addIndexAfter(fill));
  }

  /** Writes a block again from its open file, after that has been deleted. */
  copy(file: BlockFile): Work<Block> {
    return this.create(this.addFile(file));
  }

  /** Chunks must come in the order of their series' numbers. */
  *add(chunk: Chunk): Work {
    this.index.add(chunk, this.bytes);
    yield* this.addBytes(chunk.bytes);
  }

  private *addIndexAfter(fill: Work): Work {
    yield* fill;
    const outline = this.index.finish(this.bytes);
    for (const page of this.index.pages) yield* this.addBytes(page);
    yield* this.addBytes(encodeOutline(outline));
  }

  private *addFile(file: BlockFile): Work {
    for (let at = 0; at < file.bytes; at += WRITE_BYTES) {
      yield* this.addBytes(yield* file.readDirect(at, Math.min(WRITE_BYTES, file.bytes - at)));
    }
  }

  private *create(fill: Work): Work<Block> {
    const { set, name } = this;
    const { disk } = set.folder;
    const file = set.pathOf(name);
    yield* set.prepare();
    this.handle = disk.open(file + TEMPORARY, 'w');
    try {
      yield* fill;
      this.writeOut();
      yield disk.sync(this.handle);
      disk.rename(file + TEMPORARY, file);
      yield disk.syncFolder(set.path);
      return yield* set.open(name);
    } catch (error) {
      for (const left of [file + TEMPORARY, file]) yield disk.remove(left);
      throw error;
    } finally {
      closeQuietly(disk, this.handle);
      set.extraBytes -= this.writtenBytes;
    }
  }

  private *addBytes(bytes: Uint8Array): Work {
    this.pending.push(bytes);
    this.bytes += bytes.length;
    if (this.bytes - this.writtenBytes >= WRITE_BYTES) this.writeOut();
    if (this.writtenBytes - this.syncedBytes < SYNC_BYTES) return;
    this.syncedBytes = this.writtenBytes;
    yield this.set.folder.disk.sync(this.handle);
  }

  private writeOut(): void {
    const { set } = this;
    const bytes = Buffer.concat(this.pending);
    if (set.bytes + set.extraBytes + bytes.length > this.limitBytes)
      throw new NoRoom('limits.disk is reached');
    this.pending = [];
    set.extraBytes += bytes.length;
    this.writtenBytes += bytes.length;
    writeAll(set.folder.disk, this.handle, bytes);
  }
}
