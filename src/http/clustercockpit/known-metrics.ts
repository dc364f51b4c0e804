import type { Work } from '../../base/work.js';
import type { Querier } from '../../query/querier.js';

/** The metrics that the configuration declares, or that the store has accepted through a scheme. */
export class KnownMetrics {
  private readonly known = new Set<string>();

  constructor(private readonly querier: Querier) {}

  /** For a metric that has been found somewhere, which saves looking for it everywhere. */
  add(metric: string): void {
    this.known.add(metric);
  }

  /** Must be given a metric before `has` is. */
  *learn(metrics: readonly string[]): Work {
    const unknown = [...new Set(metrics)].filter((metric) => !this.has(metric));
    if (unknown.length === 0) return;
    const areStored = yield* this.querier.areStored(unknown);
    for (const [index, metric] of unknown.entries()) if (areStored[index]) this.add(metric);
  }

  has(metric: string): boolean {
    return this.known.has(metric) || this.querier.describeMetric(metric).isDeclared;
  }
}
