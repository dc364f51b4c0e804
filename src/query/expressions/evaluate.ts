// The one evaluator, for Grafana's JSON protocol, the Graphite API and alert rules.
import { LimitError } from '../../base/limits.js';
import { holdObjects } from '../../base/memory-meter.js';
import type { Period } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import { stepForCount } from '../grid.js';
import type { QueryPlan } from '../plan.js';
import type { RegexContext } from '../regex.js';
import type { Rollup } from '../selectors.js';
import { each, type Curve } from './curve.js';
import type { DeferredSeries, Scope } from './definition.js';
import { Expression, parseTarget } from './expression.js';
import { bounded } from './naming.js';
import { storedCurve } from './stored-curve.js';

/** What a curve counts against `limits.values`, and what it takes on the heap, beside its name. */
const VALUES_PER_CURVE = 50;
const CURVE_BYTES = 700;
const CURVES_BETWEEN_PAUSES = 32;
/** Where the finest step gives more rows than the limit, this share of that is computed. */
const SHARE_OF_ROWS = 1 / 8;

export interface Evaluation {
  /** It must have selected the expression's series, with their history. */
  readonly plan: QueryPlan;
  /** Whether a combination is named by the text of its arguments, so that hosts may come and go. */
  readonly hasStableNames?: boolean;
}

/** What the calls around an expression have made of the request. */
interface Place {
  readonly period: Period;
  /** The number of those calls. */
  readonly depth: number;
  readonly rollup?: Rollup;
}

/** Finds an expression's curves, and returns what `use` reads from them. */
export function* evaluate<T>(
  expression: Expression,
  evaluation: Evaluation,
  use: (curves: Curve[]) => Work<T>,
): Work<T> {
  const { period, limits } = evaluation.plan;
  const undo = evaluation.plan.checkpoint();
  function* attempt(maxRows: number): Work<T> {
    const evaluator = new Evaluator(evaluation, expression, maxRows);
    return yield* use(yield* evaluator.curvesOf(expression, { period, depth: 0 }));
  }
  try {
    return yield* attempt(Infinity);
  } catch (error) {
    if (!(error instanceof LimitError && error.limit === 'rows')) throw error;
    undo();
    return yield* attempt(Math.max(2, limits.rows * SHARE_OF_ROWS));
  }
}

class Evaluator {
  private readonly nowSec: number;

  constructor(
    private readonly evaluation: Evaluation,
    private readonly root: Expression,
    /** A stored series with more rows than this in its period gets a wider step. */
    private readonly maxRows: number,
  ) {
    this.nowSec = Math.floor(evaluation.plan.querier.clock() / 1000);
  }

  *curvesOf(expression: Expression, { period, depth, rollup }: Place): Work<Curve[]> {
    const { text, call } = expression;
    if (call === undefined) return yield* this.storedCurves(expression);
    const { plan, hasStableNames } = this.evaluation;
    const { definition, context } = call;
    // The parser cannot see the calls within a target that a function has put together.
    if (depth >= plan.limits.nesting) {
      throw LimitError.of(plan.limits, 'nesting', "the target's functions are nested too deeply");
    }
    const inner = {
      period: expression.periodOfArguments(period),
      depth: depth + 1,
      rollup: definition.rollup?.(...call.args) ?? rollup,
    };
    const args: unknown[] = [];
    for (const [index, arg] of call.args.entries()) {
      const { isDeferred } = definition.parameters[index]!;
      args.push(
        isDeferred ? this.defer(arg as Expression, inner) : yield* this.valueOf(arg, inner),
      );
    }
    const scope = this.scopeOf({ ...inner, period }, context);
    const apply = function* (): Work<Curve[]> {
      return yield* definition.apply(scope, ...args);
    };
    const curves = yield* call.locate(apply());
    for (const [index, curve] of curves.entries()) {
      plan.count(VALUES_PER_CURVE + curve.name.length / 8);
      holdObjects(CURVE_BYTES + curve.name.length);
      if (hasStableNames) curves[index] = { ...curve, origin: bounded(text) };
      if (index % CURVES_BETWEEN_PAUSES === 0) yield;
    }
    return curves;
  }

  private scopeOf(place: Place, context: RegexContext): Scope {
    const { plan } = this.evaluation;
    const { limits, timeZone, stacks, querier } = plan;
    return {
      period: place.period,
      limits,
      timeZone,
      stacks,
      events: querier.events,
      nowSec: this.nowSec,
      hold: plan.hold.bind(plan),
      evaluate: (targets) => this.curvesOfTargets(targets, context, place),
    };
  }

  private *valueOf(arg: unknown, place: Place): Work<unknown> {
    if (arg instanceof Expression) return yield* this.curvesOf(arg, place);
    if (!Array.isArray(arg)) return arg;
    const values: unknown[] = [];
    for (const item of arg) values.push(yield* this.valueOf(item, place));
    return values;
  }

  private defer(expression: Expression, place: Place): DeferredSeries {
    const selectLate = this.selectLate.bind(this);
    return function* (period) {
      return (yield* selectLate([expression], { ...place, period }))[0]!;
    };
  }

  private *curvesOfTargets(
    targets: readonly string[],
    context: RegexContext,
    place: Place,
  ): Work<Curve[][]> {
    const expressions: Expression[] = [];
    for (const target of targets) {
      expressions.push(yield* parseTarget(target, context));
      yield;
    }
    return yield* this.selectLate(expressions, place);
  }

  /** The curves of expressions whose series the plan has not selected yet. */
  private *selectLate(expressions: readonly Expression[], place: Place): Work<Curve[][]> {
    yield* this.evaluation.plan.selectMore(this.root, expressions, place.period, place.rollup);
    const lists: Curve[][] = [];
    for (const expression of expressions) lists.push(yield* this.curvesOf(expression, place));
    return lists;
  }

  private *storedCurves(leaf: Expression): Work<Curve[]> {
    const { plan } = this.evaluation;
    const { series, period } = plan.seriesOf(leaf);
    const origin = bounded(leaf.text.trim());
    const leastStepSec = this.maxRows === Infinity ? 1 : stepForCount(period, this.maxRows);
    return yield* each(series, (one) => {
      plan.count(VALUES_PER_CURVE);
      holdObjects(CURVE_BYTES);
      return storedCurve(plan.querier, one, { origin, period, leastStepSec });
    });
  }
}
