// How a rule turns one series, or one roll-up, into one value.
import { valueColumns } from '../base/columns.js';
import { RingtreeError } from '../base/errors.js';
import { shortestAs } from '../base/floats.js';
import type { Period } from '../base/time.js';
import { ready, type Work } from '../base/work.js';
import { aggregate } from '../query/consolidation.js';
import type { Activity, SeriesInfo, SourceSeries } from '../query/descriptions.js';
import { Grid, stepForCount } from '../query/grid.js';
import type { Querier } from '../query/querier.js';
import type { Path } from '../query/selectors.js';
import type { Rule } from './rule.js';
import type { Window } from './window.js';

/** Without an interval, a row is one of the finest cells, unless that gives more than these. */
const MAX_DEFAULT_ROWS = 10_000;

type Precision = Pick<SeriesInfo, 'isFloat' | 'seriesCount'>;

export interface Reading {
  readonly value: number | null;
  /** Whether the value was stored with a Float's digits. */
  readonly isFloat: boolean;
  /** Whether Ringtree was down within the period, so that a missing value says little. */
  readonly isBlind: boolean;
  /** Whether the value is from before a downtime or a step of the clock, and must not be judged. */
  readonly isStale: boolean;
  /** The stored series that it comes from, if the reader lists those. */
  readonly sources: readonly SourceSeries[];
  /** The series' own step, if the rule's period is shorter than that. */
  readonly longerStepSec: number | undefined;
}

/** What became of one path. It has neither if its series has been dropped since it matched. */
export interface Outcome {
  readonly found?: { readonly series: SeriesInfo; readonly reading: Reading };
  readonly error?: RingtreeError;
}

/** The reads of one evaluation. */
export class Reader {
  constructor(
    private readonly querier: Querier,
    readonly rule: Rule,
    readonly window: Window,
    /** How many of the stored series behind a value to list. */
    readonly maxSources: number,
  ) {}

  /** Each series is read over a period that suits its own step. */
  *read(paths: readonly Path[]): Work<Outcome[]> {
    const { querier, window } = this;
    const activities = yield* querier.describeActivity(paths, window.nowSec, this.maxSources);
    const selections = activities.map((activity, index) => ({
      selector: { path: paths[index]! },
      period: window.partToRead(window.periodFor(activity), activity),
    }));
    // All reads are announced before the first, as each may otherwise be a round trip.
    const reads: (() => Work<Outcome>)[] = [];
    for (const [index, { series, error }] of (yield* querier.select(selections)).entries()) {
      const { period } = selections[index]!;
      reads.push(
        series[0] ? this.prepare(series[0], period, activities[index]!) : () => ready({ error }),
      );
      yield;
    }
    const outcomes: Outcome[] = [];
    for (const read of reads) outcomes.push(yield* read());
    return outcomes;
  }

  /** `step` decides the period. It is `inputs`, or the activity of all that a rule's functions read. */
  fold(rows: Float64Array, step: Activity, source: Precision, inputs: Activity): Reading {
    const { rule, window } = this;
    const period = window.periodFor(step);
    const folded = aggregate(window.funcFor(step), valueColumns(rows));
    const lengthSec = period.end - period.start + 2 * (rule.intervalSec ?? step.cellSec);
    const read = Number.isNaN(folded) ? null : this.snapToThreshold(folded, source, lengthSec);
    const value = window.vet(read, period, step.cellSec, inputs);
    const isShort = period.end - period.start < step.stepSec && !window.holdsNewest(step);
    return {
      value: value ?? null,
      isFloat: source.isFloat,
      isBlind: window.isBlind(period),
      isStale: value === undefined,
      sources: inputs.sources,
      longerStepSec: isShort ? step.stepSec : undefined,
    };
  }

  private prepare(series: SeriesInfo, period: Period, activity: Activity): () => Work<Outcome> {
    try {
      const grid = this.gridFor(series, period, activity);
      this.querier.expectRows?.(series, grid, this.window.funcFor(activity));
      return () => this.readOne(series, grid, activity);
    } catch (error) {
      return () => ready(failureOf(error));
    }
  }

  private *readOne(series: SeriesInfo, grid: Grid, activity: Activity): Work<Outcome> {
    try {
      const rows = yield* this.querier.readRows(series, grid, this.window.funcFor(activity));
      return { found: { series, reading: this.fold(rows, activity, series, activity) } };
    } catch (error) {
      return failureOf(error);
    }
  }

  private gridFor({ isRaw }: SeriesInfo, period: Period, activity: Activity): Grid {
    const { limits } = this.querier;
    const intervalSec = this.window.holdsNewest(activity) ? undefined : this.rule.intervalSec;
    if (intervalSec !== undefined) {
      return new Grid(period, stepForCount(period, limits.rows, intervalSec), limits);
    }
    if (isRaw) return Grid.ofOneRow(period, limits);
    return new Grid(period, stepForCount(period, MAX_DEFAULT_ROWS, activity.cellSec), limits);
  }

  /**
   * A value that the series' precision cannot tell from a threshold is that threshold: a stored 0.1
   * is not above 0.1, nor is the average of three of them.
   */
  private snapToThreshold(value: number, source: Precision, lengthSec: number): number {
    const { func, condition, recover = [] } = this.rule;
    // Each addition can be off by half a unit in the last place, and no cell is under a second.
    const additions = (func === 'avg' || func === 'sum' ? lengthSec : 0) + source.seriesCount - 1;
    const float = Math.fround(value);
    const isSame = (threshold: number): boolean =>
      source.isFloat && Number.isFinite(float)
        ? float === Math.fround(threshold)
        : Math.abs(value - threshold) <= Math.abs(threshold) * Number.EPSILON * additions;
    return condition.params.find(isSame) ?? recover.find(isSame) ?? value;
  }
}

function failureOf(error: unknown): Outcome {
  if (error instanceof RingtreeError) return { error };
  throw error;
}

export function shownValue({ value, isFloat }: Reading): number | null {
  return value === null ? null : shortestAs(value, isFloat);
}
