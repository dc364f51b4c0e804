import type { Work } from '../base/work.js';
import { formatPath, parsePath } from '../paths/path.js';
import type { Tags } from '../paths/tags.js';
import type { SourceSeries } from '../query/descriptions.js';
import { nodesOf } from '../query/expressions/naming.js';
import type { Querier } from '../query/querier.js';
import type { Alert } from './alert.js';

/** So many series are asked for together. */
const BATCH_SERIES = 4096;

/** Which of some series a deletion covers, if they are gone from the store. Returns their paths. */
export type SelectFreed = (series: readonly SourceSeries[]) => Work<ReadonlySet<string>>;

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

  /** The paths of which a source has left the store. The others, a function has filtered out. */
  *findExpired(paths: readonly string[]): Work<Set<string>> {
    const gone = yield* this.findGone(paths);
    const expired = new Set<string>();
    for (const path of paths) {
      if (this.byPath.get(path)?.sources.some((source) => gone.has(source.path))) expired.add(path);
      yield;
    }
    return expired;
  }

  /** Stops expecting the series that are gone and freed. Returns the paths that this concerns. */
  *release(selectFreed: SelectFreed): Work<string[]> {
    const freed = yield* this.findGone(this.byPath.keys(), selectFreed);
    const changed: string[] = [];
    for (const [path, expectation] of this.byPath) {
      const kept = expectation.sources.filter((source) => !freed.has(source.path));
      if (kept.length < expectation.sources.length) changed.push(path);
      expectation.sources = kept;
      yield;
    }
    return changed;
  }

  /** Only the selected sources are looked up, as the others may be out of reach. */
  private *findGone(paths: Iterable<string>, select?: SelectFreed): Work<Set<string>> {
    const sources: SourceSeries[] = [];
    for (const path of paths) {
      sources.push(...(this.byPath.get(path)?.sources ?? []));
      yield;
    }
    const gone = new Set<string>();
    for (let from = 0; from < sources.length; from += BATCH_SERIES) {
      const batch = sources.slice(from, from + BATCH_SERIES);
      const asked = select ? [...(yield* select(batch))] : batch.map(({ path }) => path);
      const kinds = yield* this.querier.lookUp(asked.map((path) => parsePath(path)));
      for (const [index, path] of asked.entries()) if (kinds[index] !== 'series') gone.add(path);
      yield;
    }
    return gone;
  }
}
