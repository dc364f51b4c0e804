import { holdObjects, releaseObjects } from '../../base/memory-meter.js';
import type { MemoryWork } from '../../base/work.js';
import { compareNatural, sortNatural } from '../../paths/natural-order.js';
import type { ListOptions } from '../../query/querier.js';

/** What a name takes in the set and in the lists that sort it. Its text is the tree's. */
const NAME_BYTES = 64;

/** Collects the names with a prefix that come first in natural order, without holding all others. */
export class FirstNames {
  private names = new Set<string>();
  /** Once enough names are known, those after this one cannot be among the first. */
  private last: string | undefined = undefined;
  private readonly prefix: string;
  private readonly limit: number;

  constructor({ prefix = '', limit = Infinity }: ListOptions) {
    this.prefix = prefix;
    this.limit = limit;
  }

  get needsTrim(): boolean {
    return this.names.size > 2 * this.limit;
  }

  /** Whether adding the name could change the result. */
  wants(name: string): boolean {
    const { last } = this;
    if (last !== undefined && compareNatural(name, last) > 0) return false;
    return name.startsWith(this.prefix) && !this.names.has(name);
  }

  add(name: string): void {
    if (!this.wants(name)) return;
    this.names.add(name);
    holdObjects(NAME_BYTES);
  }

  /** Drops all names beyond the limit, and returns the others in order. */
  *trim(): MemoryWork<string[]> {
    const sorted = yield* sortNatural([...this.names]);
    if (sorted.length <= this.limit) return sorted;
    releaseObjects(NAME_BYTES * (sorted.length - this.limit));
    sorted.length = this.limit;
    this.names = new Set(sorted);
    this.last = sorted.at(-1);
    return sorted;
  }
}
