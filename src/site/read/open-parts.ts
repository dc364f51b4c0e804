import type { Work } from '../../base/work.js';
import type { LocalPart } from '../../engine/roll-up/local-part.js';
import type { Series } from '../../store/series.js';
import type { Store } from '../../store/store.js';

/** What a part holds on the heap for each child, and for itself. */
const CHILD_BYTES = 200;
const PART_BYTES = 2048;
/** The share of `limits.requests` that all parts may take together. */
const MEMORY_SHARE = 1 / 2;
const MAX_IDLE_MS = 20_000;
const CHILDREN_BETWEEN_PAUSES = 4096;

/** This instance's children of a roll-up, which have been described. */
export interface OpenPart {
  readonly part: LocalPart;
  readonly children: readonly Series[];
}

interface Entry extends OpenPart {
  readonly bytes: number;
  readonly usedMs: number;
  readonly dropCount: number;
}

/**
 * Saves finding and describing a roll-up's children again at each of its stages. It is only a cache:
 * each question says all that is needed to open its part, here or on another holder.
 */
export class OpenParts {
  /** The one that was used last comes last. */
  private readonly entries = new Map<string, Entry>();
  private bytes = 0;

  constructor(private readonly store: Store) {}

  /** A part that has lost a child is not used, as its partition may have left and come back. */
  *get(key: string): Work<OpenPart | undefined> {
    const entry = this.entries.get(key);
    if (entry === undefined) return undefined;
    const { dropCount } = this.store;
    for (const [index, child] of entry.dropCount === dropCount ? [] : entry.children.entries()) {
      if (child.isDropped) return undefined;
      if (index % CHILDREN_BETWEEN_PAUSES === 0) yield;
    }
    this.set(key, entry, dropCount);
    return entry;
  }

  /** `dropCount` is the store's from before the children were found. The newest part always stays. */
  set(key: string, { part, children }: OpenPart, dropCount: number): void {
    const { entries, store } = this;
    const usedMs = store.clock();
    const bytes = PART_BYTES + 2 * key.length + CHILD_BYTES * children.length;
    this.delete(key);
    for (const [other, entry] of entries) {
      const fits = this.bytes + bytes <= MEMORY_SHARE * store.limits.requests;
      if (fits && usedMs - entry.usedMs < MAX_IDLE_MS) break;
      this.delete(other);
    }
    entries.set(key, { part, children, bytes, usedMs, dropCount });
    this.bytes += bytes;
  }

  private delete(key: string): void {
    this.bytes -= this.entries.get(key)?.bytes ?? 0;
    this.entries.delete(key);
  }
}
