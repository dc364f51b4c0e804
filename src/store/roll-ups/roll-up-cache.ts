import { Cache } from '../../base/cache.js';
import type { Work } from '../../base/work.js';
import type { Series } from '../series.js';
import type { Level } from '../tree/level.js';
import { RingTotals } from './ring-totals.js';

/** With fewer children, finding them and adding them up costs little more than a look-up. */
export const MIN_CHILDREN = 8;
/** An entry's objects and its key, and a child's place in its list. */
const ENTRY_BYTES = 768;
const CHILD_BYTES = 8;

/** The series that answer for a metric at a level. */
export interface FoundChildren {
  readonly children: readonly Series[];
  /** The first by path. */
  readonly first: Series;
  /** The level's `changeCount` from before they were looked for. */
  readonly changeCount: number;
}

/** What is kept of the roll-ups that were read last, within `limits.roll-up-cache`. */
export class RollUpCache {
  private readonly cache: Cache;
  /** Stands for a level or a series in a key, without keeping it alive. */
  private readonly numbers = new WeakMap<Level | Series, number>();
  private numberCount = 0;
  private sweptDropCount = 0;

  constructor(capacityBytes: number) {
    this.cache = new Cache(capacityBytes);
  }

  get bytes(): number {
    return this.cache.bytes;
  }

  /** Returns nothing if a series has come or gone beneath the level since they were kept. */
  childrenAt(level: Level, metric: string): FoundChildren | undefined {
    const found = this.cache.get(this.keyAt(level, metric)) as FoundChildren | undefined;
    return found?.changeCount === level.changeCount ? found : undefined;
  }

  keepChildren(level: Level, metric: string, found: FoundChildren): void {
    this.set(this.keyAt(level, metric), found, 2 * metric.length);
  }

  /** The totals of exactly these children, however they were selected. A small roll-up has none. */
  totalsOf(children: readonly Series[], stepSec: number): RingTotals | undefined {
    const [first, last] = [children[0]!, children.at(-1)!];
    if (children.length < MIN_CHILDREN || first.scheme.isRaw) return undefined;
    const key = `${this.numberOf(first)}-${this.numberOf(last)} ${children.length} ${stepSec}`;
    const kept = this.cache.get(key) as RingTotals | undefined;
    if (kept && areSame(kept.children, children)) return kept;
    const account = (totals: RingTotals): void => {
      this.set(key, totals, totals.bytes);
    };
    const totals = new RingTotals(children, stepSec, account);
    account(totals);
    return totals;
  }

  /** Lets go of the entries with a dropped series, which would keep its whole slab in memory. */
  *sweep(dropCount: number): Work {
    if (dropCount === this.sweptDropCount) return;
    this.sweptDropCount = dropCount;
    for (const [key, entry] of this.cache.list()) {
      const { children } = entry as FoundChildren | RingTotals;
      if (children.some(({ isDropped }) => isDropped)) this.cache.delete(key);
      yield;
    }
  }

  private set(key: string, entry: FoundChildren | RingTotals, ownBytes: number): void {
    this.cache.set(key, entry, ENTRY_BYTES + CHILD_BYTES * entry.children.length + ownBytes);
  }

  private keyAt(level: Level, metric: string): string {
    return `${this.numberOf(level)}.${metric}`;
  }

  private numberOf(object: Level | Series): number {
    let number = this.numbers.get(object);
    if (number === undefined) this.numbers.set(object, (number = ++this.numberCount));
    return number;
  }
}

function areSame(some: readonly Series[], others: readonly Series[]): boolean {
  return some === others || some.every((series, index) => series === others[index]);
}
