import fs from 'node:fs';
import path from 'node:path';

export const diskError = (code) => Object.assign(new Error(`${code}: injected, call`), { code });

/** A file system in memory, which knows what has been synced and can be made to fail. */
export class FakeDisk {
  isBlocking = false;
  /** By path: `{ bytes, synced }`. */
  files = new Map();
  /** The names as of the folder's last sync. */
  syncedFiles = new Map();
  capacity = Infinity;
  syncCount = 0;
  /** Called before each operation, with its name and its file's. It may throw. */
  before = (operation, name, position?, length?) => void [operation, name, position, length];
  handles = new Map();
  lastHandle = 0;

  get names() {
    return [...this.files.keys()].map((file) => path.relative('/data', file)).sort();
  }

  file(name) {
    return this.files.get(`/data/${name}`);
  }

  /** What the next process finds after this one is killed. */
  afterKill() {
    return FakeDisk.of([...this.files].map(([file, { bytes }]) => [file, bytes]));
  }

  afterPowerCut() {
    return FakeDisk.of([...this.syncedFiles].map(([file, { synced }]) => [file, synced]));
  }

  static of(entries) {
    const disk = new FakeDisk();
    for (const [file, bytes] of entries) {
      disk.files.set(file, { bytes: Buffer.from(bytes), synced: Buffer.from(bytes) });
    }
    disk.syncedFiles = new Map(disk.files);
    return disk;
  }

  makeFolder() {}

  list(folder) {
    const inside = [...this.files.keys()].filter((file) => path.dirname(file) === folder);
    return inside.map((file) => path.basename(file));
  }

  open(file, mode) {
    this.before('open', path.basename(file));
    if (mode === 'w') this.files.set(file, { bytes: Buffer.alloc(0), synced: Buffer.alloc(0) });
    if (!this.files.has(file)) throw diskError('ENOENT');
    this.handles.set(++this.lastHandle, this.files.get(file));
    return this.lastHandle;
  }

  size(handle) {
    return this.handles.get(handle).bytes.length;
  }

  read(handle, bytes, position) {
    this.before('read', this.nameOf(handle), position, bytes.length);
    return this.handles.get(handle).bytes.copy(bytes, 0, position);
  }

  async readCold(handle, bytes, position) {
    await undefined;
    return this.read(handle, bytes, position);
  }

  space() {
    const used = [...this.files.values()].reduce((sum, file) => sum + file.bytes.length, 0);
    const total = Math.min(this.capacity, 1e11);
    return { total, free: total - used };
  }

  write(handle, bytes) {
    this.before('write', this.nameOf(handle));
    const used = [...this.files.values()].reduce((sum, file) => sum + file.bytes.length, 0);
    if (used >= this.capacity) throw diskError('ENOSPC');
    const taken = bytes.subarray(0, Math.min(bytes.length, this.capacity - used));
    const file = this.handles.get(handle);
    file.bytes = Buffer.concat([file.bytes, taken]);
    return taken.length;
  }

  close(handle) {
    this.handles.delete(handle);
  }

  /** As on Linux, a failed sync loses what it was to write, and the next one succeeds. */
  async sync(handle) {
    const file = this.handles.get(handle);
    const { length } = file.bytes;
    this.syncCount++;
    await new Promise(setImmediate);
    try {
      this.before('sync', this.nameOf(handle));
    } catch (error) {
      file.bytes = Buffer.from(file.bytes).fill(0, file.synced.length, length);
      throw error;
    }
    file.synced = file.bytes.subarray(0, length);
  }

  async syncFolder() {
    const files = new Map(this.files);
    await new Promise(setImmediate);
    this.before('syncFolder', '');
    this.syncedFiles = files;
  }

  rename(from, to) {
    this.before('rename', path.basename(to));
    this.files.set(to, this.files.get(from));
    this.files.delete(from);
  }

  truncate(file, length) {
    this.files.get(file).bytes = this.files.get(file).bytes.subarray(0, length);
  }

  link(from, to) {
    this.files.set(to, this.files.get(from));
  }

  async remove(file) {
    this.before('remove', path.basename(file));
    this.files.delete(file);
  }

  nameOf(handle) {
    const found = [...this.files].find(([, file]) => file === this.handles.get(handle));
    return path.basename(found?.[0] ?? '');
  }
}

/** A disk with the data folder of a fixture in `test/fixtures`. */
export function diskOfFixture(name) {
  const folder = path.join(import.meta.dirname, '../fixtures', name, 'data');
  const files = fs
    .readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((file) => fs.statSync(path.join(folder, file)).isFile());
  return FakeDisk.of(
    files.map((file) => [`/data/${file}`, fs.readFileSync(path.join(folder, file))]),
  );
}
