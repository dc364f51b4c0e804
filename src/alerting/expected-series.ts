import type { Work } from '../base/work.js';
import { formatPath, parsePath } from '../paths/path.js';
import type { Tags } from '../paths/tags.js';
import type { SourceSeries } from '../query/descriptions.js';
import { nodesOf } from '../query/expressions/naming.js';
import type { Querier } from '../query/querier.js';
import type { Alert } from './alert.js';

/** Which of some series, all gone from the store, a deletion covers. Returns their paths. */
export type SelectFreed = (gone: readonly SourceSeries[]) => Work<ReadonlySet<string>>;

interface Expectation {
  readonly tags: Tags;
  sources: readonly SourceSeries[];
}

/**
 * What a `noValue` rule has seen, by the path of the alert that it would get. The store forgets a
 * silent series when it expires, and this is how the rule still knows that the host is missing.
 */
export class ExpectedSeries {
  private readonly byPath = new Map<string, Expectation>();

  constructor(private readonly querier: Querier) {}

  /** Without any source, the series was dropped while it was read, and the last ones stay. */
  add(path: string, tags: Tags, sources: readonly SourceSeries[]): void {
    if (sources.length > 0) this.byPath.set(path, { tags, sources });
  }

  /** Takes an alert of an earlier run. One that was saved without sources is its own source. */
  restore({ path, tags, sources }: Alert): void {
    this.add(path, tags, sources ?? [{ path: formatPath(nodesOf(path)), newestSec: 0 }]);
  }

  *addAll(other: ExpectedSeries): Work {
    for (const [path, { tags, sources }] of other.byPath) {
      this.add(path, tags, sources);
      yield;
    }
  }

  get(path: string): Readonly<Expectation> | undefined {
    return this.byPath.get(path);
  }

  paths(): Iterable<string> {
    return this.byPath.keys();
  }

  delete(path: string): void {
    this.byPath.delete(path);
  }

  /** Whether one of its sources has left the store. If not, a function has filtered it out. */
  *hasExpired(path: string): Work<boolean> {
    return (yield* this.findGone(this.byPath.get(path)?.sources ?? [])).length > 0;
  }

  /** Stops expecting the series that are gone and freed. Returns the paths that this concerns. */
  *release(selectFreed: SelectFreed): Work<string[]> {
    const gone: SourceSeries[] = [];
    for (const { sources } of this.byPath.values()) {
      gone.push(...(yield* this.findGone(sources)));
      yield;
    }
    const freed = yield* selectFreed(gone);
    const changed: string[] = [];
    for (const [path, expectation] of this.byPath) {
      const kept = expectation.sources.filter((source) => !freed.has(source.path));
      if (kept.length < expectation.sources.length) changed.push(path);
      expectation.sources = kept;
      yield;
    }
    return changed;
  }

  private *findGone(sources: readonly SourceSeries[]): Work<SourceSeries[]> {
    const kinds = yield* this.querier.lookUp(sources.map(({ path }) => parsePath(path)));
    return sources.filter((_, index) => kinds[index] !== 'series');
  }
}
