import type { SkipReason } from '../../store/counters.js';
import type { Series } from '../../store/series.js';
import { copyWords, countWords, equalsWords } from './words.js';

/** Where the values under a key go. */
export type Target = Series | SkipReason | undefined;

export const NO_KEY = -1;

// An entry's numbers in `entries`.
const OFFSET = 0;
const LENGTH = 1;
const PARENT = 2;
/** The key that came after this one last time. */
const SUCCESSOR = 3;
const ENTRY_LENGTH = 4;

const FIRST_CAPACITY = 1024;

/** What the cache may hold, beside an allowance for each series of the store. */
const SPARE_KEYS = 100_000;
const KEYS_PER_SERIES = 4;
const WORDS_PER_KEY = 24;

/**
 * Numbers for the raw keys of lines, so that a known key needs no parsing and no string.
 *
 * A key is a run of bytes under a parent key. A request's cluster is the parent of each line's
 * `measurement,tags field=`, which is the parent of that line's further `field=`.
 */
export class KeyCache {
  private count = 0;
  private entries = new Int32Array(FIRST_CAPACITY * ENTRY_LENGTH);
  private hashes = new Int32Array(FIRST_CAPACITY);
  private readonly targets: Target[] = [];
  private words = new Float64Array(FIRST_CAPACITY * 8);
  private wordCount = 0;
  /** Open addressing, at most half full. */
  private table = new Int32Array(FIRST_CAPACITY * 2).fill(NO_KEY);
  private previous = NO_KEY;
  private turnedAway = 0;
  /** Random, so that no fixed set of keys collides. */
  private readonly seed = (Math.random() * 2 ** 32) | 0;

  constructor(private readonly store: { readonly seriesCount: number }) {}

  get size(): number {
    return this.count;
  }

  /**
   * Whether to replace it with an empty one. A full cache turns new keys away, and is stale only
   * after many of those: replaced at once, it would never hold a cycle larger than itself.
   */
  get isStale(): boolean {
    return this.turnedAway > 8 * this.count;
  }

  targetOf(key: number): Target {
    return this.targets[key];
  }

  /** The fast path: collectors repeat their order, so try what followed the last key before. */
  guess(parent: number, view: DataView, start: number, stop: number): number {
    if (this.previous === NO_KEY) return NO_KEY;
    const key = this.entries[this.previous * ENTRY_LENGTH + SUCCESSOR]!;
    if (key === NO_KEY || !this.matches(key, parent, view, start, stop)) return NO_KEY;
    return (this.previous = key);
  }

  /** The key that is exactly these bytes. */
  find(parent: number, view: DataView, start: number, end: number): number {
    const hash = this.hashOf(parent, view, start, end);
    const mask = this.table.length - 1;
    for (let slot = hash & mask; ; slot = (slot + 1) & mask) {
      const key = this.table[slot]!;
      if (key === NO_KEY) return NO_KEY;
      if (this.hashes[key] !== hash || this.lengthOf(key) !== end - start) continue;
      if (this.matches(key, parent, view, start, end)) return this.follow(key);
    }
  }

  lengthOf(key: number): number {
    return this.entries[key * ENTRY_LENGTH + LENGTH]!;
  }

  /** Adds a key or changes its target. Returns `NO_KEY` if it is new and the cache is full. */
  set(parent: number, view: DataView, start: number, end: number, target: Target): number {
    let key = this.find(parent, view, start, end);
    if (key === NO_KEY) key = this.add(parent, view, start, end);
    if (key !== NO_KEY) this.targets[key] = target;
    return key;
  }

  /** Lets go of dropped series, which would keep their slabs from being freed. */
  forgetDropped(): void {
    for (const [key, target] of this.targets.entries()) {
      if (typeof target === 'object' && target.isDropped) this.targets[key] = undefined;
    }
  }

  private matches(key: number, parent: number, view: DataView, at: number, stop: number): boolean {
    const { entries, words } = this;
    const entry = key * ENTRY_LENGTH;
    const end = at + entries[entry + LENGTH]!;
    if (entries[entry + PARENT] !== parent || end > stop) return false;
    return equalsWords(words, entries[entry + OFFSET]!, view, at, end);
  }

  private add(parent: number, view: DataView, start: number, end: number): number {
    const wordsNeeded = this.wordCount + countWords(end - start);
    const mostKeys = SPARE_KEYS + KEYS_PER_SERIES * this.store.seriesCount;
    if (this.count >= mostKeys || wordsNeeded > mostKeys * WORDS_PER_KEY) {
      this.turnedAway++;
      return NO_KEY;
    }
    if (this.count === this.hashes.length) this.growEntries();
    if (wordsNeeded > this.words.length)
      this.words = movedTo(new Float64Array(wordsNeeded * 2), this.words);

    const key = this.count++;
    this.entries.set([this.wordCount, end - start, parent, NO_KEY], key * ENTRY_LENGTH);
    this.wordCount = copyWords(this.words, this.wordCount, view, start, end);
    this.hashes[key] = this.hashOf(parent, view, start, end);
    this.index(key);
    return this.follow(key);
  }

  private follow(key: number): number {
    if (this.previous !== NO_KEY) this.entries[this.previous * ENTRY_LENGTH + SUCCESSOR] = key;
    return (this.previous = key);
  }

  private growEntries(): void {
    const capacity = this.count * 2;
    this.entries = movedTo(new Int32Array(capacity * ENTRY_LENGTH), this.entries);
    this.hashes = movedTo(new Int32Array(capacity), this.hashes);
    this.table = new Int32Array(capacity * 2).fill(NO_KEY);
    for (let key = 0; key < this.count; key++) this.index(key);
  }

  private index(key: number): void {
    const mask = this.table.length - 1;
    let slot = this.hashes[key]! & mask;
    while (this.table[slot] !== NO_KEY) slot = (slot + 1) & mask;
    this.table[slot] = key;
  }

  private hashOf(parent: number, view: DataView, start: number, end: number): number {
    let hash = mix(this.seed, parent);
    let at = start;
    for (; at + 4 <= end; at += 4) hash = mix(hash, view.getInt32(at, true));
    for (; at < end; at++) hash = mix(hash, view.getUint8(at));
    return mix(hash, end - start);
  }
}

function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
}

function movedTo<T extends Int32Array | Float64Array>(larger: T, array: T): T {
  larger.set(array);
  return larger;
}
