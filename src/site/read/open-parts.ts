import { holdObjects, releaseObjects } from '../../base/memory-meter.js';
import type { Period } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import type { Description } from '../../engine/roll-up/description.js';
import { LocalPart } from '../../engine/roll-up/local-part.js';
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
  readonly description: Description;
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

  /** `dropCount` is the store's from before the children were found. */
  *open(
    key: string,
    children: readonly Series[],
    period: Period,
    dropCount: number,
  ): Work<OpenPart> {
    const bytes = CHILD_BYTES * children.length;
    holdObjects(bytes);
    yield;
    const part = new LocalPart(children, period, this.store.rollUps);
    const opened = { part, children, description: yield* part.describe() };
    this.set(key, opened, dropCount);
    releaseObjects(bytes);
    return opened;
  }

  /** The newest part always stays. */
  private set(key: string, opened: OpenPart, dropCount: number): void {
    const { entries, store } = this;
    const usedMs = store.clock();
    const bytes = PART_BYTES + 2 * key.length + CHILD_BYTES * opened.children.length;
    this.delete(key);
    for (const [other, entry] of entries) {
      const fits = this.bytes + bytes <= MEMORY_SHARE * store.limits.requests;
      if (fits && usedMs - entry.usedMs < MAX_IDLE_MS) break;
      this.delete(other);
    }
    entries.set(key, { ...opened, bytes, usedMs, dropCount });
    this.bytes += bytes;
  }

  private delete(key: string): void {
    this.bytes -= this.entries.get(key)?.bytes ?? 0;
    this.entries.delete(key);
  }
}
