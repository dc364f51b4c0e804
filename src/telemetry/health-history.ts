import { isUnavailable } from '../base/errors.js';
import { ready } from '../base/work.js';
import type { Appender } from '../ingest/appender.js';
import { HEALTH_LEVEL, type OwnHealth } from './own-health.js';

/**
 * A single server that has become a site's first member has health series directly in `ringtree`, where
 * they would hide the roll-ups of all instances. This merges them into those of the instance.
 */
export class HealthHistory {
  private readonly metrics: string[];

  /** `stored` are the metrics that this instance's store has directly in that level. */
  constructor(
    private readonly health: OwnHealth,
    stored: Iterable<string>,
    private readonly appender: Appender,
    private readonly log: { warn(fields: object, message: string): void },
  ) {
    this.metrics = [...stored];
  }

  /** What the site cannot do at present is left for the next call. */
  async merge(): Promise<void> {
    const { health, metrics, appender } = this;
    if (metrics.length === 0) return;
    try {
      // The new series come first, as one that is only renamed would keep its lack of an aggregation.
      await appender.write((batch) => ready(health.collect(batch)));
      for (; metrics.length > 0; metrics.shift()) await this.mergeOne(metrics[0]!);
    } catch (error) {
      if (!isUnavailable(error)) throw error;
    }
  }

  private async mergeOne(metric: string): Promise<void> {
    const { health, appender, log } = this;
    if (!health.recorded.has(metric)) return;
    const from = [HEALTH_LEVEL, metric];
    try {
      await appender.write((batch) => batch.rename({ from, to: [...health.level, metric] }));
    } catch (error) {
      if (isUnavailable(error)) throw error;
      const fields = { path: from, reason: (error as Error).message };
      log.warn(fields, "this series hides the site's roll-up; rename or delete it");
    }
  }
}
