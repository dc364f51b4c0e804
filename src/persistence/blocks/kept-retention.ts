// A shorter `retention-on-disk` may be a typo. So it only hides the older data, and a file in
// set-aside/ says how long that is still kept. Deleting the file lets the data go.
import path from 'node:path';
import type { Work } from '../../base/work.js';
import type { Scheme } from '../../store/scheme.js';
import { closeQuietly, writeAll } from '../files/disk.js';
import type { Folder } from '../files/folder.js';
import { FolderShelf } from '../set-aside/shelf.js';

const FILE_NAME = 'settings-retention-on-disk';

export class KeptRetention {
  readonly file: string;
  /** In seconds, by the name of a scheme. */
  private kept = new Map<string, number>();

  constructor(private readonly folder: Folder) {
    this.file = path.join(FolderShelf.pathIn(folder), FILE_NAME);
  }

  secondsFor({ name, diskSec }: Scheme): number {
    return Math.max(diskSec, this.kept.get(name) ?? 0);
  }

  /** Reads the file again. One that makes no sense counts as deleted. */
  refresh(): void {
    const { disk } = this.folder;
    let handle: number | undefined;
    try {
      handle = disk.open(this.file, 'r');
      const bytes = Buffer.alloc(disk.size(handle));
      const text = bytes.toString('utf8', 0, disk.read(handle, bytes, 0));
      const lines = [...text.matchAll(/^(\d+) (".*")$/gm)];
      this.kept = new Map(
        lines.map(([, seconds, name]) => [JSON.parse(name!) as string, Number(seconds)]),
      );
    } catch (error) {
      const isGone =
        error instanceof SyntaxError || (error as NodeJS.ErrnoException).code === 'ENOENT';
      if (!isGone) throw error;
      this.kept.clear();
    } finally {
      if (handle !== undefined) closeQuietly(disk, handle);
    }
  }

  /** Once this is over, the scheme's data stays for so long, whatever the scheme says. */
  *keep(scheme: Scheme, seconds: number): Work {
    if (seconds <= this.secondsFor(scheme)) return;
    const { folder, file } = this;
    const { disk } = folder;
    const kept = new Map(this.kept).set(scheme.name, seconds);
    const lines = [...kept].map(([name, keptSec]) => `${keptSec} ${JSON.stringify(name)}\n`);
    disk.makeFolder(path.dirname(file));
    yield* folder.create(file, function* (handle) {
      writeAll(disk, handle, Buffer.from(lines.join('')));
      yield disk.sync(handle);
    });
    yield disk.syncFolder(path.dirname(file));
    this.kept = kept;
  }
}
