// How a rule turns one series, or one roll-up, into one value.
import { aggregate } from '../query/functions.js';
import { Grid, stepForCount } from '../query/grid.js';
import { presentStep, type PresentStep } from '../query/own-step.js';
import { openSource, readRows } from '../query/read.js';
import type { Source } from '../query/source.js';
import { valueColumns } from '../store/rings/cell-run.js';
import { shortestAs } from '../store/rings/storage-types.js';
import type { Store } from '../store/store.js';
import { parsePeriod, type Period } from '../store/time.js';
import type { Match } from '../store/tree/match.js';
import type { Work } from '../store/work.js';
import type { Rule } from './rule.js';

/** Of these, the newest may not have arrived yet, and one more may be lost. */
const STEPS_IN_DEFAULT_PERIOD = 3;
/** Collectors gather fast samples into batches; Telegraf's are 10 s apart. */
const SHORTEST_PERIOD_SEC = 15;
/** Until a series has shown its step, its next sample may be minutes away. */
const PERIOD_WITHOUT_STEP_SEC = 300;
/** Without an interval, a row is one of the finest cells, unless that gives more than these. */
const MOST_DEFAULT_ROWS = 10_000;

type Precision = Pick<Source, 'isFloat' | 'seriesCount'>;

export interface Reading {
  readonly value: number | null;
  /** Whether the value was stored with a Float's digits. */
  readonly isFloat: boolean;
  /** Whether Ringtree was down within the period, so that a missing value says little. */
  readonly isBlind: boolean;
  /** The series' own step, if the rule's period is shorter than that. */
  readonly longerStepSec: number | undefined;
}

/** The reads of one evaluation. */
export class Reader {
  private readonly period: Period | undefined;

  constructor(
    private readonly store: Store,
    readonly rule: Rule,
    readonly nowSec: number,
  ) {
    this.period = rule.period === undefined ? undefined : parsePeriod(rule.period, nowSec);
  }

  /** Returns nothing if the series has been dropped since it matched. */
  *read({ level, name }: Match): Work<Reading | undefined> {
    const { store, rule, nowSec } = this;
    const step = yield* presentStep(level, name, nowSec);
    const period = this.periodFor(step);
    const source = yield* openSource(level, name, period, store.clock);
    if (source === undefined) return undefined;

    const intervalSec =
      rule.intervalSec === undefined
        ? stepForCount(period, MOST_DEFAULT_ROWS, step.cellSec)
        : stepForCount(period, store.limits.rows, rule.intervalSec);
    const grid = new Grid(period, intervalSec, store.limits);
    return this.fold(yield* readRows(source, grid, rule.func), period, step, source);
  }

  fold(rows: Float64Array, period: Period, step: PresentStep, source: Precision): Reading {
    const { store, rule } = this;
    const value = aggregate(rule.func, valueColumns(rows));
    const lengthSec = period.end - period.start + 2 * (rule.intervalSec ?? step.cellSec);
    return {
      value: Number.isNaN(value) ? null : this.snapToThreshold(value, source, lengthSec),
      isFloat: source.isFloat,
      isBlind: period.start < (store.downtimes[0]?.end ?? -Infinity),
      longerStepSec: period.end - period.start < step.stepSec ? step.stepSec : undefined,
    };
  }

  periodFor({ stepSec, isKnown, lagSec }: PresentStep): Period {
    const { store, rule, nowSec } = this;
    const lengthSec = Math.max(
      STEPS_IN_DEFAULT_PERIOD * stepSec,
      isKnown ? SHORTEST_PERIOD_SEC : PERIOD_WITHOUT_STEP_SEC,
      // So that no sample passes unseen between two evaluations.
      rule.everySec,
    );
    const period = this.period ?? { start: nowSec - lengthSec - lagSec, end: nowSec };
    // A host is not silent for the time in which Ringtree was not there to listen.
    let { start } = period;
    for (const downtime of rule.condition.type === 'noValue' ? store.downtimes : []) {
      if (start < downtime.end) start -= downtime.end - downtime.start;
    }
    return { start, end: period.end };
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
