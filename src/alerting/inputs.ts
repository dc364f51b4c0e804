// The stored series that an alert's value is made from, as plain data.
import type { Work } from '../base/work.js';
import { findSourceSeries } from '../engine/source-series.js';
import type { Match } from '../store/tree/match.js';

/** A roll-up can have a whole cluster's series, and each alert's note lists its sources. */
const MAX_SOURCES = 100;

export interface SourceSeries {
  readonly path: string;
  readonly newestSec: number;
}

export class Inputs {
  /** The first few of the series. Empty unless they were asked for. */
  readonly sources: SourceSeries[] = [];
  /** The time of the newest sample in any of the series. */
  newestSec = -Infinity;
  /** When a sample last arrived for any of them. */
  arrivedSec = -Infinity;

  static *of({ level, name }: Match, listsSources: boolean): Work<Inputs> {
    const inputs = new Inputs();
    for (const series of yield* findSourceSeries(level, name)) {
      yield;
      if (series.isDropped) continue;
      const { newestSec, arrivedMs } = series;
      inputs.newestSec = Math.max(inputs.newestSec, newestSec);
      inputs.arrivedSec = Math.max(inputs.arrivedSec, Math.floor(arrivedMs / 1000));
      if (listsSources && inputs.sources.length < MAX_SOURCES) {
        inputs.sources.push({ path: series.level.pathTo(name), newestSec });
      }
    }
    return inputs;
  }

  add(other: Inputs): this {
    this.newestSec = Math.max(this.newestSec, other.newestSec);
    this.arrivedSec = Math.max(this.arrivedSec, other.arrivedSec);
    this.sources.push(...other.sources.slice(0, MAX_SOURCES - this.sources.length));
    return this;
  }
}
