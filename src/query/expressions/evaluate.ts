// The one evaluator, for Grafana's JSON protocol, the Graphite API and alert rules.
import { LimitError } from '../../base/limits.js';
import { holdObjects } from '../../base/memory-meter.js';
import type { Period } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import { stepForCount } from '../grid.js';
import type { QueryPlan } from '../plan.js';
import { each, type Curve } from './curve.js';
import { Expression } from './expression.js';
import { bounded } from './naming.js';
import { storedCurve } from './stored-curve.js';

/** What a curve counts against `limits.values`, and what it takes on the heap, beside its name. */
const VALUES_PER_CURVE = 50;
const CURVE_BYTES = 700;
/** Where the finest step gives more rows than the limit, this share of that is computed. */
const SHARE_OF_ROWS = 1 / 8;

export interface Evaluation {
  /** It must have selected the expression's series, with their history. */
  readonly plan: QueryPlan;
  /** Whether a combination is named by the text of its arguments, so that hosts may come and go. */
  readonly hasStableNames?: boolean;
}

/** Finds an expression's curves, and returns what `use` reads from them. */
export function* evaluate<T>(
  expression: Expression,
  evaluation: Evaluation,
  use: (curves: Curve[]) => Work<T>,
): Work<T> {
  const { period, limits } = evaluation.plan;
  const undo = evaluation.plan.checkpoint();
  try {
    return yield* use(yield* new Evaluator(evaluation, 1).curvesOf(expression, period));
  } catch (error) {
    if (!(error instanceof LimitError && error.limit === 'rows')) throw error;
    undo();
    const leastStepSec = stepForCount(period, Math.max(2, limits.rows * SHARE_OF_ROWS));
    return yield* use(yield* new Evaluator(evaluation, leastStepSec).curvesOf(expression, period));
  }
}

class Evaluator {
  constructor(
    private readonly evaluation: Evaluation,
    private readonly leastStepSec: number,
  ) {}

  *curvesOf(expression: Expression, period: Period): Work<Curve[]> {
    const { text, call } = expression;
    if (call === undefined) return yield* this.storedCurves(expression);
    const { plan, hasStableNames } = this.evaluation;
    const { definition } = call;
    const args = yield* this.valuesOf(call.args, expression.periodOfArguments(period));
    const scope = { period, limits: plan.limits, hold: plan.hold.bind(plan) };
    const apply = function* (): Work<Curve[]> {
      return yield* definition.apply(scope, ...args);
    };
    const curves = yield* call.locate(apply());
    for (const [index, curve] of curves.entries()) {
      plan.count(VALUES_PER_CURVE + curve.name.length / 8);
      holdObjects(CURVE_BYTES + curve.name.length);
      if (hasStableNames) curves[index] = { ...curve, origin: bounded(text) };
      yield;
    }
    return curves;
  }

  private *valuesOf(args: readonly unknown[], period: Period): Work<unknown[]> {
    const values: unknown[] = [];
    for (const arg of args) {
      if (arg instanceof Expression) values.push(yield* this.curvesOf(arg, period));
      else values.push(Array.isArray(arg) ? yield* this.valuesOf(arg, period) : arg);
    }
    return values;
  }

  private *storedCurves(leaf: Expression): Work<Curve[]> {
    const { plan } = this.evaluation;
    const { series, period } = plan.seriesOf(leaf);
    const origin = bounded(leaf.text.trim());
    return yield* each(series, (one) => {
      plan.count(VALUES_PER_CURVE);
      holdObjects(CURVE_BYTES);
      return storedCurve(plan.querier, one, { origin, period, leastStepSec: this.leastStepSec });
    });
  }
}
