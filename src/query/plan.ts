import { LimitError, type Limits } from '../base/limits.js';
import { holdArrays, holdObjects } from '../base/memory-meter.js';
import type { Period } from '../base/time.js';
import type { Work } from '../base/work.js';
import {
  aggregationOf,
  openHolders,
  readRows,
  stepForGraph,
  type ReadOptions,
} from '../engine/read.js';
import { SeriesSource, type Source } from '../engine/source.js';
import { findSourceSeries } from '../engine/source-series.js';
import { tagsOf } from '../engine/tags.js';
import { sortNatural } from '../paths/natural-order.js';
import type { Tags } from '../paths/tags.js';
import type { Store } from '../store/store.js';
import type { Level } from '../store/tree/level.js';
import type { Match } from '../store/tree/match.js';
import type { AggregateFunction } from './consolidation.js';
import { Grid } from './grid.js';

/** A series of an answer, ready to be read. */
export interface Line {
  readonly level: Level;
  readonly metric: string;
  readonly source: Source;
}

/** What an answer says of a series beside its values. */
export interface Label {
  readonly name: string;
  /** Its printed path, which stays when it is given another name. */
  readonly path: string;
  readonly tags: Tags;
  readonly unit: string | undefined;
  /** Whether its values have no more digits than a Float. */
  readonly isFloat: boolean;
}

export function labelOf({ level, metric, source: { unit, isFloat } }: Line): Label {
  const path = level.pathTo(metric);
  return { name: path, path, tags: tagsOf(level, metric), unit, isFloat };
}

/** A series of a graph. Its label and its values are made only when it is sent. */
export interface Plot {
  readonly label: () => Label;
  readonly grid: Grid;
  readonly read: () => Work<Float64Array>;
}

export interface LineOptions extends ReadOptions {
  /** Whether a roll-up that cannot be combined gives its series one by one, and is no error. */
  readonly splits?: boolean;
}

// What the plan itself holds, counted in values of 8 bytes, so that it is bounded too when there
// are few rows.
const VALUES_PER_LINE = 25;
const VALUES_PER_SERIES = 8;
/** The same on the heap, where a line also has its plot. */
const LINE_BYTES = 500;
const SERIES_BYTES = 80;

/**
 * Settles which series an answer has and at which steps, before any cell is read. So each mistake
 * and each limit shows while an error can still be answered.
 */
export class QueryPlan {
  private valueCount = 0;

  constructor(
    private readonly store: Store,
    readonly period: Period,
    readonly pointCount: number,
  ) {}

  get limits(): Limits {
    return this.store.limits;
  }

  /** Returns the matches' lines, in their order. */
  *add(matches: readonly Match[], options: LineOptions, period = this.period): Work<Line[]> {
    const { store } = this;
    const lines: Line[] = [];
    const push = (line: Line): void => {
      this.count(heldValues(line.source));
      holdObjects(LINE_BYTES + SERIES_BYTES * line.source.seriesCount);
      lines.push(line);
    };
    for (const { level, name: metric, kind } of matches) {
      yield;
      const sourceSeries =
        kind === 'level' ? [] : yield* findSourceSeries(level, metric, options.filter);
      if (
        options.splits &&
        sourceSeries.length > 1 &&
        !aggregationOf(sourceSeries, options.rollup)
      ) {
        const byPath = new Map<string, Line>();
        for (const series of sourceSeries) {
          const line = { level: series.level, metric, source: new SeriesSource(series, period) };
          byPath.set(series.level.pathTo(metric), line);
          yield;
        }
        for (const path of yield* sortNatural([...byPath.keys()])) push(byPath.get(path)!);
      } else if (sourceSeries.length > 0) {
        const source = yield* openHolders(sourceSeries, level, period, store.clock, options.rollup);
        push({ level, metric, source });
      }
    }
    return lines;
  }

  *plot(line: Line, func: AggregateFunction): Work<Plot> {
    const grid = yield* this.gridFor(line.source);
    return { label: () => labelOf(line), grid, read: () => readRows(line.source, grid, func) };
  }

  /** The rows at which a line is drawn. */
  *gridFor(source: Source): Work<Grid> {
    const stepSec = yield* stepForGraph(source, this.period, this.pointCount);
    const grid = new Grid(this.period, stepSec, this.limits);
    this.count(Math.max(0, grid.rowCount - heldValues(source)));
    return grid;
  }

  /** As `count`, for values that are kept in memory. Below 0, it gives some back. */
  hold(values: number): void {
    this.count(values);
    holdArrays(values * Float64Array.BYTES_PER_ELEMENT);
  }

  /** Counts values before they are made, and throws if they are too many. */
  count(values: number): void {
    const { limits } = this;
    this.valueCount += values;
    if (this.valueCount <= limits.values) return;
    const problem = 'the answer would have too many values; ask for fewer series or points';
    throw LimitError.of(limits, 'values', problem);
  }
}

function heldValues(source: Source): number {
  return VALUES_PER_LINE + VALUES_PER_SERIES * source.seriesCount;
}
