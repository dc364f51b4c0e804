const PAGE_BITS = 8;
const PAGE_LENGTH = 2 ** PAGE_BITS;

/**
 * Values by a series' number. Numbers are given out in a row, so pages of neighbours cost a start with a
 * million series far less than a `Map` does, where each entry waits for memory of its own.
 */
export class IdTable<Value extends object> {
  private readonly pages = new Map<number, (Value | undefined)[]>();

  get(id: number): Value | undefined {
    return this.pages.get(id >>> PAGE_BITS)?.[id % PAGE_LENGTH];
  }

  has(id: number): boolean {
    return this.get(id) !== undefined;
  }

  set(id: number, value: Value | undefined): void {
    let page = this.pages.get(id >>> PAGE_BITS);
    if (page === undefined) {
      page = new Array<Value | undefined>(PAGE_LENGTH).fill(undefined);
      this.pages.set(id >>> PAGE_BITS, page);
    }
    page[id % PAGE_LENGTH] = value;
  }

  clear(): void {
    this.pages.clear();
  }

  /** The highest number first. */
  *values(): Generator<Value, void, undefined> {
    for (const [, page] of [...this.pages].sort(([a], [b]) => b - a)) {
      for (const value of page.toReversed()) if (value) yield value;
    }
  }
}
