import { quote, RingtreeError } from '../base/errors.js';
import { finish } from '../base/work.js';
import { heldPeriod } from '../engine/held-period.js';
import type { Series } from '../store/series.js';
import type { Store } from '../store/store.js';
import { pathOf } from './names.js';

/**
 * Facts about single metrics, as `DB.Collector`.
 *
 * @example
 * if (DB.Collector.has('house.boiler.heat')) console.log(DB.Collector.end('house.boiler.heat'));
 */
export class Collector {
  constructor(private readonly store: Store) {}

  /** Whether the metric has been written. A roll-up does not count. */
  has(name: string): boolean {
    return this.store.find(pathOf(name)) !== undefined;
  }

  /** The bytes of a metric's layers; for a level, of all beneath it; otherwise 0. */
  size(name: string): number {
    const path = pathOf(name);
    const series = this.store.find(path);
    if (series) return series.layout.bytes;
    let bytes = 0;
    for (const { layout } of this.store.root.descend(path)?.allSeries() ?? [])
      bytes += layout.bytes;
    return bytes;
  }

  /** The time of the oldest write, or of the oldest data held once that write has left. */
  start(name: string): number {
    return finish(heldPeriod([this.existing(name)]))!.start;
  }

  /** The time of the newest write. */
  end(name: string): number {
    return this.existing(name).newestSec;
  }

  /** How many writes the metric has stored. */
  writeCount(name: string): number {
    return this.store.find(pathOf(name))?.writeCount ?? 0;
  }

  private existing(name: string): Series {
    const series = this.store.find(pathOf(name));
    if (series) return series;
    const message = `there is no metric ${quote(name)}; ask Collector.has first`;
    throw new RingtreeError('ERR_NOT_FOUND', message);
  }
}
