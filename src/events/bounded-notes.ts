import type { Work } from '../base/work.js';
import type { Metadata } from '../persistence/durability.js';

/** What an item takes on the heap beside its characters. */
const ITEM_BYTES = 400;

/** Items that are each kept as a note in JSON. Past a size, those that were set first are dropped. */
export class BoundedNotes<Item> {
  evictedCount = 0;
  /** In the order in which they were first set. */
  private readonly items = new Map<string, Item>();
  private usedBytes = 0;

  constructor(
    private metadata: Metadata,
    /** What the keys of its notes start with. */
    readonly prefix: string,
    private readonly maxBytes: number,
  ) {}

  get size(): number {
    return this.items.size;
  }

  /** Takes the items of an earlier run, and writes to `metadata` from then on. Call it before `set`. */
  *open(metadata: Metadata): Work {
    this.metadata = metadata;
    for (const [key, text] of metadata.notes) {
      yield;
      if (!key.startsWith(this.prefix)) continue;
      this.items.set(key.slice(this.prefix.length), JSON.parse(text) as Item);
      this.usedBytes += bytesOf(text);
      this.evict();
    }
  }

  get(id: string): Item | undefined {
    return this.items.get(id);
  }

  /** Items may be set and deleted along the way. */
  entries(): Iterable<[id: string, item: Item]> {
    return this.items.entries();
  }

  set(id: string, item: Item): void {
    this.items.set(id, item);
    this.write(id, JSON.stringify(item));
    this.evict();
  }

  /** For a note that another server has written. An empty text removes the item. */
  setFromNote(key: string, text: string): void {
    const id = key.slice(this.prefix.length);
    if (text === '') this.delete(id);
    else this.set(id, JSON.parse(text) as Item);
  }

  delete(id: string): boolean {
    if (!this.items.delete(id)) return false;
    this.write(id, '');
    return true;
  }

  private write(id: string, text: string): void {
    const key = this.prefix + id;
    this.usedBytes += bytesOf(text) - bytesOf(this.metadata.notes.get(key) ?? '');
    this.metadata.setNote(key, text);
  }

  /** The last item stays whatever its size, so none is lost in the moment in which it is stored. */
  private evict(): void {
    while (this.usedBytes > this.maxBytes && this.items.size > 1) {
      this.delete(this.items.keys().next().value!);
      this.evictedCount++;
    }
  }
}

/** The characters are held twice: in the note, and in the item. */
function bytesOf(text: string): number {
  return text === '' ? 0 : ITEM_BYTES + 2 * Buffer.byteLength(text);
}
