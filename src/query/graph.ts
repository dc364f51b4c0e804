import { LimitError } from '../store/limits.js';
import type { Store } from '../store/store.js';
import type { Period } from '../store/time.js';
import type { Level } from '../store/tree/level.js';
import type { Work } from '../store/work.js';
import { Grid } from './grid.js';
import { openSource, stepForGraph } from './read.js';
import type { Source } from './source.js';
import { matchTarget } from './targets.js';

/** A series of a graph, ready to be read. */
export interface Line {
  readonly level: Level;
  readonly metric: string;
  readonly source: Source;
  readonly grid: Grid;
}

// What the plan itself holds, counted in values of 8 bytes, so that it is bounded too when there
// are few rows.
const VALUES_PER_LINE = 25;
const VALUES_PER_SERIES = 8;

/**
 * Settles which series a graph has and at which steps, before any cell is read. So each mistake
 * and each limit shows while an error can still be answered.
 */
export class GraphPlan {
  private valueCount = 0;

  constructor(
    private readonly store: Store,
    private readonly period: Period,
    private readonly pointCount: number,
  ) {}

  /** Returns the target's lines, in natural order. */
  *add(target: string): Work<Line[]> {
    const { store, period } = this;
    const lines: Line[] = [];
    for (const { level, name, kind } of yield* matchTarget(store, target)) {
      const source =
        kind === 'level' ? undefined : yield* openSource(level, name, period, store.clock);
      if (source === undefined) continue;
      const stepSec = yield* stepForGraph(source, period, this.pointCount);
      const grid = new Grid(period, stepSec, store.limits);
      this.valueCount += Math.max(
        grid.rowCount,
        VALUES_PER_LINE + VALUES_PER_SERIES * source.seriesCount,
      );
      if (this.valueCount > store.limits.values) {
        const problem = 'the answer would have too many values; ask for fewer series or points';
        throw LimitError.of(store.limits, 'values', problem);
      }
      lines.push({ level, metric: name, source, grid });
    }
    return lines;
  }
}
