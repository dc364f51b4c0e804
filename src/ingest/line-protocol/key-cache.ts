import type { SkipReason } from '../../base/counters.js';
import type { Series } from '../../store/series.js';
import { Kernel } from './kernel.js';

/** Where the values under a key go. */
export type Target = Series | SkipReason | undefined;

export const NO_KEY = -1;

/** What the cache may hold, beside an allowance for each series of the store. */
const SPARE_KEYS = 100_000;
const KEYS_PER_SERIES = 4;
const BYTES_PER_KEY = 192;
/** Too few to be worth a new cache. */
const FEW_KEYS = 10_000;

/**
 * Numbers for the raw keys of lines, so that a known key needs no parsing and no string.
 *
 * A key is a run of bytes under a parent key. A request's cluster is the parent of each line's
 * `measurement,tags field=`, which is the parent of that line's further `field=`.
 */
export class KeyCache {
  readonly kernel = new Kernel();
  private readonly targets: Target[] = [];
  private bytes = 0;
  private turnedAway = 0;
  private unusedCount = 0;

  constructor(private readonly store: { readonly seriesCount: number }) {}

  get size(): number {
    return this.targets.length;
  }

  /**
   * Whether to replace it with an empty one: when most keys lead nowhere any more, as when hosts come
   * and go. A full cache turns new keys away, and is stale only
   * after many of those: replaced at once, it would never hold a cycle larger than itself.
   */
  get isStale(): boolean {
    const { size, unusedCount, turnedAway } = this;
    return unusedCount > Math.max(size / 2, FEW_KEYS) || turnedAway > 8 * size;
  }

  targetOf(key: number): Target {
    return this.targets[key];
  }

  /** Adds a key or changes its target. Returns `NO_KEY` if it is new and there is no room. */
  set(parent: number, bytes: Uint8Array, target: Target): number {
    const mostKeys = SPARE_KEYS + KEYS_PER_SERIES * this.store.seriesCount;
    const hasRoom = this.size < mostKeys && this.bytes + bytes.length <= mostKeys * BYTES_PER_KEY;
    const key = this.kernel.learn(parent, bytes, hasRoom);
    if (key === this.size) this.bytes += bytes.length;
    if (key !== NO_KEY) this.targets[key] = target;
    else if (!hasRoom) this.turnedAway++;
    return key;
  }

  /** Lets go of dropped series, which would keep their slabs from being freed. */
  forgetDropped(): void {
    const { targets } = this;
    this.unusedCount = 0;
    for (let key = 0; key < targets.length; key++) {
      const target = targets[key];
      if (typeof target === 'object' && target.isDropped) targets[key] = undefined;
      if (targets[key] === undefined) this.unusedCount++;
    }
  }
}
