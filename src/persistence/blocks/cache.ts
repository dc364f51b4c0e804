/** What an entry costs beside its content: the map's own, and a few objects. */
const ENTRY_BYTES = 256;

/** Keeps what was used most recently, within a number of bytes. A key must always have one type of value. */
export class Cache {
  bytes = 0;
  hitCount = 0;
  missCount = 0;
  /** A map keeps the order in which its keys were set, so the first is the least recently used. */
  private readonly entries = new Map<
    number | string,
    { readonly value: unknown; readonly bytes: number }
  >();

  constructor(readonly capacityBytes: number) {}

  get(key: number | string): unknown {
    const { entries } = this;
    const entry = entries.get(key);
    if (entry === undefined) {
      this.missCount++;
      return undefined;
    }
    this.hitCount++;
    entries.delete(key);
    entries.set(key, entry);
    return entry.value;
  }

  set(key: number | string, value: unknown, valueBytes: number): void {
    const { entries } = this;
    const bytes = valueBytes + ENTRY_BYTES;
    this.bytes += bytes - (entries.get(key)?.bytes ?? 0);
    entries.set(key, { value, bytes });
    for (const [oldKey, old] of entries) {
      if (this.bytes <= this.capacityBytes) return;
      entries.delete(oldKey);
      this.bytes -= old.bytes;
    }
  }
}
