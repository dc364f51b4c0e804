import { LimitError, type Limits } from '../base/limits.js';
import { checkpointMemory, holdArrays, holdObjects } from '../base/memory-meter.js';
import type { TimeZone } from '../base/time-zone.js';
import type { Period } from '../base/time.js';
import type { Work } from '../base/work.js';
import type { AggregateFunction } from './consolidation.js';
import type { SeriesInfo } from './descriptions.js';
import type { Curve } from './expressions/curve.js';
import type { Expression } from './expressions/expression.js';
import { stepForGraph } from './graph-step.js';
import { Grid } from './grid.js';
import { labelOf, type Plot } from './plot.js';
import type { Querier } from './querier.js';
import type { Rollup, Selection, SelectionOptions, Selector } from './selectors.js';

/** A parsed target, and how its paths are to be understood. */
export interface Target {
  readonly expression: Expression;
  readonly selectorOf: (path: string) => Selector;
  readonly options: SelectionOptions;
}

/** The series of one path or pattern within a target. */
export interface Selected {
  readonly series: readonly SeriesInfo[];
  /** The plan's own, unless a function such as `timeShift` has moved it. */
  readonly period: Period;
}

// What the plan itself holds, counted in values of 8 bytes, so that it is bounded too when there
// are few rows.
const VALUES_PER_LINE = 25;
const VALUES_PER_SERIES = 8;
/** The same on the heap, where a line has its description and its plot. */
const LINE_BYTES = 1200;
const SERIES_BYTES = 90;
/** This bounds the functions that select again and again, also if they find nothing. */
const VALUES_PER_LATE_SELECTION = 250;
const MAX_KEY_PATTERN = 256;

/**
 * Settles which series an answer has and at which steps, before any cell is read. So each mistake
 * and each limit shows while an error can still be answered.
 */
export class QueryPlan {
  /** The series that the function `stacked` has piled up so far, by the name of their stack. */
  stacks = new Map<string, readonly Curve[]>();
  private readonly targets = new Map<Expression, Target>();
  private readonly selected = new Map<Expression, Selected>();
  private valueCount = 0;

  constructor(
    readonly querier: Querier,
    readonly period: Period,
    readonly pointCount: number,
    readonly timeZone: TimeZone = querier.timeZone,
  ) {}

  get limits(): Limits {
    return this.querier.limits;
  }

  /** Finds the series of all paths in all of the targets, with one question to the querier. */
  *select(targets: readonly Target[]): Work {
    for (const target of targets) this.targets.set(target.expression, target);
    yield* this.selectIn(this.period, targets);
  }

  /**
   * For what a function asks for while `root` is evaluated. Paths are understood as in that target.
   * An expression that was selected before gets the series of the new period.
   */
  *selectMore(
    root: Expression,
    expressions: readonly Expression[],
    period: Period,
    rollup: Rollup | undefined,
  ): Work {
    const { selectorOf, options: own } = this.targets.get(root)!;
    const options = { ...own, rollup: rollup ?? own.rollup };
    this.count(VALUES_PER_LATE_SELECTION * expressions.length);
    yield* this.selectIn(
      period,
      expressions.map((expression) => ({ expression, selectorOf, options })),
    );
  }

  private *selectIn(whole: Period, targets: readonly Target[]): Work {
    const leaves: { leaf: Expression; index: number }[] = [];
    const selections: Selection[] = [];
    // A panel often has one path in several targets, as for a minimum, a median and a maximum.
    const indexes = new Map<string | undefined, number>();
    for (const { expression, selectorOf, options } of targets) {
      for (const { leaf, period, rollup } of expression.leaves(whole, options.rollup)) {
        const selector = selectorFor(leaf, selectorOf);
        const { matchers, splits, withHistory } = options;
        const selection = { selector, period, rollup, matchers, splits, withHistory };
        const key = targets.length > 1 ? keyOf(selection) : undefined;
        const index = indexes.get(key) ?? selections.push(selection) - 1;
        if (key !== undefined) indexes.set(key, index);
        leaves.push({ leaf, index });
        yield;
      }
    }
    const admit = (series: SeriesInfo): void => {
      this.count(plannedValues(series));
      holdObjects(LINE_BYTES + SERIES_BYTES * series.seriesCount);
    };
    const results = yield* this.querier.select(selections, { admit });
    let nextIndex = 0;
    for (const { leaf, index } of leaves) {
      const { series, error } = results[index]!;
      if (error) throw error;
      // A selection that is shared is still read for each of its targets.
      if (index < nextIndex) series.forEach(admit);
      else nextIndex++;
      this.selected.set(leaf, { series, period: selections[index]!.period });
      yield;
    }
  }

  /** `leaf` is a path or a pattern within a target that `select` was given. */
  seriesOf(leaf: Expression): Selected {
    return this.selected.get(leaf)!;
  }

  plot(series: SeriesInfo, func: AggregateFunction): Plot {
    const grid = this.gridFor(series);
    this.querier.expectRows?.(series, grid, func);
    return { label: labelOf(series), grid, read: () => this.querier.readRows(series, grid, func) };
  }

  /** The rows at which a series is drawn. */
  gridFor(series: SeriesInfo): Grid {
    const stepSec = stepForGraph(series, this.period, this.pointCount);
    const grid = new Grid(this.period, stepSec, this.limits);
    this.count(Math.max(0, grid.rowCount - plannedValues(series)));
    return grid;
  }

  /** For work that may be thrown away. The result gives back all that was counted meanwhile. */
  checkpoint(): () => void {
    const { valueCount, stacks } = this;
    this.stacks = new Map(stacks);
    const restoreMemory = checkpointMemory();
    return () => {
      this.valueCount = valueCount;
      this.stacks = stacks;
      restoreMemory();
    };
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

/** A selection by tags lies beneath the same levels as the target's patterns do. */
function selectorFor({ text, matchers }: Expression, selectorOf: Target['selectorOf']): Selector {
  if (matchers === undefined) return selectorOf(text);
  const pattern = selectorOf('*');
  return { matchers, beneath: 'beneath' in pattern ? pattern.beneath : undefined };
}

/** Equal for equal selections. One with filters or chosen levels has none, as those can be long. */
function keyOf(selection: Selection): string | undefined {
  const { selector, matchers } = selection;
  const isShort = 'pattern' in selector && selector.pattern.length <= MAX_KEY_PATTERN;
  return isShort && !selector.beneath?.length && !matchers?.length
    ? JSON.stringify(selection)
    : undefined;
}

function plannedValues({ seriesCount }: SeriesInfo): number {
  return VALUES_PER_LINE + VALUES_PER_SERIES * seriesCount;
}
