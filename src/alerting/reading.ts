// How a rule turns one series, or one roll-up, into one value.
import { valueColumns } from '../base/columns.js';
import { shortestAs } from '../base/floats.js';
import type { Work } from '../base/work.js';
import { presentStep, type PresentStep } from '../engine/own-step.js';
import { openSource, readRows } from '../engine/read.js';
import type { Source } from '../engine/source.js';
import { aggregate } from '../query/consolidation.js';
import { Grid, stepForCount } from '../query/grid.js';
import type { Store } from '../store/store.js';
import type { Match } from '../store/tree/match.js';
import { Inputs, type SourceSeries } from './inputs.js';
import type { Rule } from './rule.js';
import type { Window } from './window.js';

/** Without an interval, a row is one of the finest cells, unless that gives more than these. */
const MAX_DEFAULT_ROWS = 10_000;

type Precision = Pick<Source, 'isFloat' | 'seriesCount'>;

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

/** The reads of one evaluation. */
export class Reader {
  constructor(
    private readonly store: Store,
    readonly rule: Rule,
    readonly window: Window,
    readonly listsSources: boolean,
  ) {}

  /** Returns nothing if the series has been dropped since it matched. */
  *read(match: Match): Work<Reading | undefined> {
    const { store, rule, window } = this;
    const { level, name } = match;
    const step = yield* presentStep(level, name, window.nowSec);
    const inputs = yield* Inputs.of(match, this.listsSources);
    const period = window.partToRead(window.periodFor(step), step.cellSec, inputs);
    const source = yield* openSource(level, name, period, store.clock);
    if (source === undefined) return undefined;

    const intervalSec =
      rule.intervalSec === undefined
        ? stepForCount(period, MAX_DEFAULT_ROWS, step.cellSec)
        : stepForCount(period, store.limits.rows, rule.intervalSec);
    const grid = new Grid(period, intervalSec, store.limits);
    return this.fold(yield* readRows(source, grid, rule.func), step, source, inputs);
  }

  fold(rows: Float64Array, step: PresentStep, source: Precision, inputs: Inputs): Reading {
    const { rule, window } = this;
    const period = window.periodFor(step);
    const folded = aggregate(rule.func, valueColumns(rows));
    const lengthSec = period.end - period.start + 2 * (rule.intervalSec ?? step.cellSec);
    const read = Number.isNaN(folded) ? null : this.snapToThreshold(folded, source, lengthSec);
    const value = window.vet(read, period, step.cellSec, inputs);
    return {
      value: value ?? null,
      isFloat: source.isFloat,
      isBlind: window.isBlind(period),
      isStale: value === undefined,
      sources: inputs.sources,
      longerStepSec: period.end - period.start < step.stepSec ? step.stepSec : undefined,
    };
  }

  /**
   * A value that the series' precision cannot tell from a threshold is that threshold: a stored 0.1
   * is not above 0.1, nor is the average of three of them.
   */
  private snapToThreshold(value: number, source: Precision, lengthSec: number): number {
    const { func, condition } = this.rule;
    // Each addition can be off by half a unit in the last place, and no cell is under a second.
    const additions = (func === 'avg' || func === 'sum' ? lengthSec : 0) + source.seriesCount - 1;
    const float = Math.fround(value);
    const isSame = (threshold: number): boolean =>
      source.isFloat && Number.isFinite(float)
        ? float === Math.fround(threshold)
        : Math.abs(value - threshold) <= Math.abs(threshold) * Number.EPSILON * additions;
    return condition.params.find(isSame) ?? value;
  }
}

export function shownValue({ value, isFloat }: Reading): number | null {
  return value === null ? null : shortestAs(value, isFloat);
}
