import { floorTo } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import { oldestSecOf } from '../../store/reading.js';
import type { Series } from '../../store/series.js';
import type { Store } from '../../store/store.js';
import { findSourceSeries } from '../source-series.js';
import { LONG_WINDOW, MIN_DURABLE_CHILDREN, OPEN_CELLS } from './kept-totals.js';
import { LocalPart } from './local-part.js';
import { RollUp } from './roll-up.js';

/** Works out each large cluster's totals as their windows become complete, so that no query has to. */
export class TotalsWarmer {
  /** By a roll-up's path, the time whose totals have been kept. */
  private done = new Map<string, { readonly fromSec: number; readonly toSec: number }>();

  constructor(private readonly store: Store) {}

  *run(): Work {
    const before = this.done;
    this.done = new Map();
    for (const cluster of this.store.sealer ? this.store.root.children.values() : []) {
      for (const [metric, count] of cluster.metricsBeneath) {
        if (count < MIN_DURABLE_CHILDREN) continue;
        const path = cluster.pathTo(metric);
        const children = yield* findSourceSeries(cluster, metric);
        if (before.has(path)) this.done.set(path, before.get(path)!);
        if (children.length >= MIN_DURABLE_CHILDREN) yield* this.warm(path, children);
      }
      yield;
    }
  }

  private *warm(path: string, children: readonly Series[]): Work {
    const { aggregation } = children[0]!;
    let [oldestSec, newestSec] = [Infinity, -Infinity];
    for (const series of children) {
      if (aggregation === null || series.aggregation !== aggregation || series.scheme.diskSec === 0)
        return;
      oldestSec = Math.min(oldestSec, oldestSecOf(series));
      newestSec = Math.max(newestSec, series.newestSec);
    }
    const done = this.done.get(path);
    const start = done && done.fromSec <= oldestSec ? done.toSec : oldestSec;
    const rollUp = yield* RollUp.of(
      [new LocalPart(children, { start, end: newestSec })],
      aggregation!,
      this.store.clock,
    );
    const stepSec = rollUp.stepSec();
    const windowSec = LONG_WINDOW * stepSec;
    const toSec = floorTo(newestSec - OPEN_CELLS * stepSec, windowSec);
    if (toSec <= start) return;
    const period = { start: floorTo(start, windowSec), end: toSec - 1 };
    for (const zone of yield* rollUp.spans(period.start)) {
      const first = Math.max(zone.startSec, period.start) / stepSec;
      const last = Math.min(zone.endSec, toSec) / stepSec - 1;
      if (zone.isExact)
        yield* rollUp.scan(zone, { first, last, func: 'avg', period }, () => undefined);
    }
    this.done.set(path, { fromSec: oldestSec, toSec });
  }
}
