import type { SkipReason } from '../../base/counters.js';
import type { Appender, SeriesRef } from '../appender.js';

/** Where the values under a key go. */
export type Target = SeriesRef | SkipReason | undefined;

export const NO_KEY = -1;

/** The side of a kernel that numbers keys, from 0 on. */
export interface KeyTable {
  /** The key's number, or `NO_KEY` if it is new and may not or cannot be added. It must not be empty. */
  learn(parent: number, key: Uint8Array, mayAdd: boolean): number;
}

/** The cache holds this many keys, and `KEYS_PER_SERIES` more for each stored series. */
const SPARE_KEYS = 100_000;
const KEYS_PER_SERIES = 4;
const BYTES_PER_KEY = 192;
/** Up to this many unused keys are not worth the cost of filling a new cache. */
const MAX_IGNORED_KEYS = 10_000;

/**
 * Numbers for the raw keys of lines, so that a known key needs no parsing and no string.
 *
 * A key is a run of bytes under a parent key. A request's cluster is the parent of each line's
 * `measurement,tags field=`, which is the parent of that line's further `field=`. In Carbon
 * a key is a name, and in remote write a series' labels. Those have no parent.
 */
export class KeyCache<Kernel extends KeyTable> {
  private readonly targets: Target[] = [];
  private bytes = 0;
  private rejectedCount = 0;
  private unusedCount = 0;

  constructor(
    private readonly appender: Pick<Appender, 'seriesCount' | 'cachedSeriesCount' | 'isStale'>,
    readonly kernel: Kernel,
  ) {}

  get size(): number {
    return this.targets.length;
  }

  /**
   * Whether to replace the cache with an empty one. That is so when most keys have lost their series,
   * as when hosts come and go, or when a full cache has rejected many new keys. If it were replaced
   * as soon as it is full, senders that repeat more keys than it holds would never get a hit.
   */
  get isStale(): boolean {
    const { size, unusedCount, rejectedCount } = this;
    return unusedCount > Math.max(size / 2, MAX_IGNORED_KEYS) || rejectedCount > 8 * size;
  }

  targetOf(key: number): Target {
    return this.targets[key];
  }

  /** Adds a key or changes its target. Returns `NO_KEY` if it is new and there is no room. */
  set(parent: number, bytes: Uint8Array, target: Target): number {
    const { cachedSeriesCount = this.appender.seriesCount } = this.appender;
    const maxKeys = SPARE_KEYS + KEYS_PER_SERIES * cachedSeriesCount;
    const hasRoom = this.size < maxKeys && this.bytes + bytes.length <= maxKeys * BYTES_PER_KEY;
    const key = this.kernel.learn(parent, bytes, hasRoom);
    if (key === this.size) this.bytes += bytes.length;
    if (key !== NO_KEY) this.targets[key] = target;
    else if (!hasRoom) this.rejectedCount++;
    return key;
  }

  /** Lets go of dropped series, which would keep their slabs from being freed. */
  forgetDropped(): void {
    const { targets } = this;
    this.unusedCount = 0;
    for (let key = 0; key < targets.length; key++) {
      const target = targets[key];
      if (typeof target === 'object' && this.appender.isStale(target)) targets[key] = undefined;
      if (targets[key] === undefined) this.unusedCount++;
    }
  }
}
