/** What an entry costs beside its content: the map's own, and a few objects. */
const ENTRY_BYTES = 256;

interface Entry {
  readonly value: unknown;
  readonly bytes: number;
  /** Since it was set, or was last spared. */
  isUsed: boolean;
}

/** Keeps what was used recently, within a number of bytes. A key must always have one type of value. */
export class Cache {
  bytes = 0;
  hitCount = 0;
  missCount = 0;
  /** The first is the next to go, unless it has been used. It then gets a second chance, at the end. */
  private readonly entries = new Map<number | string, Entry>();

  constructor(readonly capacityBytes: number) {}

  get(key: number | string): unknown {
    const entry = this.entries.get(key);
    if (entry === undefined) {
      this.missCount++;
      return undefined;
    }
    this.hitCount++;
    entry.isUsed = true;
    return entry.value;
  }

  set(key: number | string, value: unknown, valueBytes: number): void {
    const { entries } = this;
    const bytes = valueBytes + ENTRY_BYTES;
    this.delete(key);
    if (bytes > this.capacityBytes) return;
    this.bytes += bytes;
    for (const [oldKey, old] of entries) {
      if (this.bytes <= this.capacityBytes) break;
      entries.delete(oldKey);
      if (old.isUsed) entries.set(oldKey, old);
      else this.bytes -= old.bytes;
      old.isUsed = false;
    }
    entries.set(key, { value, bytes, isUsed: false });
  }

  delete(key: number | string): void {
    this.bytes -= this.entries.get(key)?.bytes ?? 0;
    this.entries.delete(key);
  }

  /** The entries of the moment. This does not count as using them. */
  list(): [key: number | string, value: unknown][] {
    return Array.from(this.entries, ([key, { value }]) => [key, value]);
  }
}
