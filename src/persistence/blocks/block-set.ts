// The files of `blocks/`: which are in use, and how one takes the place of others.
import path from 'node:path';
import type { Work } from '../../base/work.js';
import type { Folder } from '../files/folder.js';
import { currentBlocks, formatBlockName, parseBlockName, type BlockName } from './block-name.js';
import { Block } from './block.js';
import type { DamageLog } from './damage.js';

const BLOCKS_FOLDER = 'blocks';
export const TEMPORARY = '.tmp';
/** A running server can merge blocks between the listing of their names and their opening. */
const OPEN_ATTEMPTS = 10;

export class BlockSet {
  readonly path: string;
  /** The oldest first. The list is replaced and never changed, so a reader can keep it. */
  blocks: readonly Block[] = [];
  /** The bytes of files that are being written, or that were replaced and are not yet deleted. */
  extraBytes = 0;
  /** How often `blocks` has changed. */
  changeCount = 0;
  private generation = 0;

  constructor(
    readonly folder: Folder,
    readonly damage: DamageLog,
  ) {
    this.path = BlockSet.pathIn(folder);
  }

  static pathIn(folder: Folder): string {
    return path.join(folder.path, BLOCKS_FOLDER);
  }

  /** The size of the blocks in use. */
  get bytes(): number {
    return this.blocks.reduce((sum, { bytes }) => sum + bytes, 0);
  }

  /** The first frame of the WAL whose chunks are in no block. */
  get walSeq(): number {
    return this.blocks.at(-1)?.name.walSeq ?? 0;
  }

  /** Opens all files without a pause, and reads none. It changes nothing. */
  openFiles(): void {
    for (let attempt = 1; ; attempt++) {
      const opened: Block[] = [];
      try {
        for (const name of currentBlocks(this.list())) opened.push(this.openFile(name));
        this.blocks = opened;
        return;
      } catch (error) {
        for (const { file } of opened) file.close();
        if (!isMissing(error) || attempt === OPEN_ATTEMPTS) throw error;
      }
    }
  }

  /** Reads the blocks' outlines. */
  *load(): Work {
    for (const block of this.blocks) {
      this.generation = Math.max(this.generation, block.name.generation);
      yield* block.open();
    }
  }

  /** The heads, up to one that is known to have been written, that are in no block. */
  findGaps(lastNumber: number): [first: number, last: number][] {
    const starts = [...this.blocks.map(({ name }) => name.first), lastNumber + 1];
    return starts
      .map((start, index): [number, number] => [
        (this.blocks[index - 1]?.name.last ?? 0) + 1,
        start - 1,
      ])
      .filter(([first, last]) => first <= last);
  }

  nameFor(first: number, last: number, walSeq: number): BlockName {
    return { first, last, generation: ++this.generation, walSeq };
  }

  /** Deletes what a kill has left behind. */
  *tidy(): Work {
    const used = new Set(this.blocks.map(({ name }) => formatBlockName(name)));
    for (const file of this.list()) {
      const isOwn = parseBlockName(
        file.endsWith(TEMPORARY) ? file.slice(0, -TEMPORARY.length) : file,
      );
      if (isOwn && !used.has(file)) yield this.folder.disk.remove(path.join(this.path, file));
    }
  }

  pathOf(name: BlockName): string {
    return path.join(this.path, formatBlockName(name));
  }

  /** Makes the folder of blocks if it is missing. */
  *prepare(): Work {
    const { folder } = this;
    if (folder.disk.list(folder.path).includes(BLOCKS_FOLDER)) return;
    folder.disk.makeFolder(this.path);
    yield folder.disk.syncFolder(folder.path);
  }

  /** Opens a block whose file is complete. It is not in use until `replace`. */
  *open(name: BlockName): Work<Block> {
    return yield* this.openFile(name).open();
  }

  /** Puts a block in the place of others, or with none after the newest, and deletes those. */
  *replace(old: readonly Block[], block: Block): Work {
    const kept = this.blocks.filter((one) => !old.includes(one));
    this.blocks = [...kept, block].sort((a, b) => a.name.first - b.name.first);
    this.changeCount++;
    // Deleting a large file takes long, which happens on this thread if it still has the file open.
    for (const { file } of old) file.close();
    const files = old.map(({ file }) => file).filter((file) => file.path !== block.file.path);
    this.extraBytes += files.reduce((sum, { bytes }) => sum + bytes, 0);
    for (const { path: file, bytes } of files) {
      yield this.folder.disk.remove(file);
      this.extraBytes -= bytes;
    }
  }

  /** The blocks in use whose files have been deleted. */
  findDeleted(): Block[] {
    if (this.blocks.length === 0) return [];
    try {
      const files = new Set(this.list());
      return this.blocks.filter(({ name }) => !files.has(formatBlockName(name)));
    } catch {
      // Such a failure says nothing about the files.
      return [];
    }
  }

  close(): void {
    for (const { file } of this.blocks) file.close();
  }

  private openFile(name: BlockName): Block {
    return new Block(this.folder.disk, this.pathOf(name), name, this.damage);
  }

  private list(): string[] {
    try {
      return this.folder.disk.list(this.path);
    } catch (error) {
      if (isMissing(error)) return [];
      throw error;
    }
  }
}

function isMissing(error: unknown): boolean {
  return (error as NodeJS.ErrnoException).code === 'ENOENT';
}
