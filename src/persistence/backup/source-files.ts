// Opens a consistent set of a data folder's files, while a server may be changing them.
import path from 'node:path';
import { currentBlocks, formatBlockName } from '../blocks/block-name.js';
import { BlockSet, TEMPORARY } from '../blocks/block-set.js';
import { closeQuietly } from '../files/disk.js';
import { FORMAT_FILE, type FileKind, type Folder } from '../files/folder.js';
import { FolderShelf } from '../set-aside/shelf.js';

const OPEN_ATTEMPTS = 100;
const SET_ASIDE_FILE = /^(settings|clock)-/;

export interface SourceFile {
  /** Its path within the folder, with `/` on every system. */
  readonly name: string;
  /** It can still be read once the server has deleted the file. */
  readonly handle: number;
  /** What is added beyond this is not part of the set. */
  readonly bytes: number;
}

/** The caller must close the files. */
export function openSourceFiles(folder: Folder): SourceFile[] {
  const { disk } = folder;
  for (let attempt = 0; attempt < OPEN_ATTEMPTS; attempt++) {
    const handles = new Map<string, number>();
    try {
      if (openInOrder(folder, handles))
        return [...handles].map(([name, handle]) => ({ name, handle, bytes: disk.size(handle) }));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    }
    for (const handle of handles.values()) closeQuietly(disk, handle);
  }
  throw folder.error('keeps losing files while they are opened; try again');
}

/** Returns false if snapshots or blocks have changed meanwhile. */
function openInOrder(folder: Folder, handles: Map<string, number>): boolean {
  const { disk } = folder;
  const open = (names: readonly string[]): void => {
    for (const name of names)
      if (!handles.has(name)) handles.set(name, disk.open(path.join(folder.path, name), 'r'));
  };
  const listKind = (kind: FileKind): string[] =>
    folder.list(kind).map((seq) => path.basename(folder.pathOf(kind, seq)));
  const listIn = (subfolder: string, choose: (names: string[]) => string[]): string[] => {
    const name = path.basename(subfolder);
    if (!disk.list(folder.path).includes(name)) return [];
    return choose(disk.list(subfolder)).map((file) => `${name}/${file}`);
  };
  const listBlocks = (): string[] =>
    listIn(BlockSet.pathIn(folder), (names) => currentBlocks(names).map(formatBlockName));
  const listSetAside = (): string[] =>
    listIn(FolderShelf.pathIn(folder), (names) =>
      names.filter((name) => SET_ASIDE_FILE.test(name) && !name.endsWith(TEMPORARY)),
    );

  open(disk.list(folder.path).filter((name) => name === FORMAT_FILE));
  // A file is set aside before the WAL names it, and deleted after the WAL has let it go.
  open(listSetAside());
  open(listKind('written'));
  // As in a recovery, each of these three is at least as new as the one before needs it to be.
  open(listKind('snapshot'));
  open(listBlocks());
  open(listKind('log'));
  open(listSetAside());
  // A listing can miss both a file and the one that replaces it.
  return [...listKind('snapshot'), ...listBlocks()].every((name) => handles.has(name));
}
