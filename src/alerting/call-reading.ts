// How a rule whose path has functions turns each of their series into one value.
import type { Period } from '../base/time.js';
import type { Work } from '../base/work.js';
import type { Tags } from '../paths/tags.js';
import type { Activity } from '../query/descriptions.js';
import { gridOf, readHeld, readOnto, type Curve } from '../query/expressions/curve.js';
import { evaluate } from '../query/expressions/evaluate.js';
import type { Expression } from '../query/expressions/expression.js';
import { REDUCERS } from '../query/expressions/reducers.js';
import { stepForCount } from '../query/grid.js';
import { QueryPlan } from '../query/plan.js';
import type { Querier } from '../query/querier.js';
import type { PatternSelector } from '../query/selectors.js';
import type { CallInputs } from './call-inputs.js';
import type { Reader, Reading } from './reading.js';

/** By the series' names. Where several have one name, the later ones get a number after it. */
export function* readCall(
  querier: Querier,
  reader: Reader,
  expression: Expression,
  inputs: CallInputs,
): Work<Map<string, { tags: Tags; reading: Reading }>> {
  const { window } = reader;
  const period = window.partToRead(window.periodFor(inputs.all), inputs.all);
  const plan = new QueryPlan(querier, period, querier.limits.rows);
  const selectorOf = (pattern: string): PatternSelector => ({ pattern });
  yield* plan.select([{ expression, selectorOf, options: { withHistory: true } }]);
  return yield* evaluate(expression, { plan, hasStableNames: true }, function* (curves) {
    const readings = new Map<string, { tags: Tags; reading: Reading }>();
    const counts = new Map<string, number>();
    for (const curve of curves) {
      const { name, tags, isFloat } = curve;
      const count = (counts.get(name) ?? 0) + 1;
      counts.set(name, count);
      const own = inputs.of(curve);
      const holdsNewest = window.holdsNewest(own);
      const rows = holdsNewest
        ? yield* readNewest(querier, reader, curve, own)
        : yield* readCurve(querier, reader, curve, period);
      const precision = { isFloat, seriesCount: curves.length };
      const reading = reader.fold(rows, holdsNewest ? own : inputs.all, precision, own);
      readings.set(count === 1 ? name : `${name} (${count})`, { tags, reading });
      yield;
    }
    return readings;
  });
}

function* readNewest(
  { limits }: Querier,
  { window }: Reader,
  curve: Curve,
  activity: Activity,
): Work<Float64Array> {
  const func = window.funcFor(activity);
  const { start, end } = window.partToRead(window.periodFor(activity), activity);
  // A rate's newest value lies in the row before the newest sample.
  const period = {
    start: func === 'last' ? Math.min(start, activity.newestSec - curve.stepSec) : start,
    end,
  };
  return (yield* readHeld(curve, period, limits, func))?.values ?? new Float64Array(0);
}

function* readCurve(
  { limits }: Querier,
  { rule }: Reader,
  curve: Curve,
  period: Period,
): Work<Float64Array> {
  if (rule.intervalSec === undefined || rule.intervalSec <= curve.stepSec) {
    return (yield* readHeld(curve, period, limits, rule.func))?.values ?? new Float64Array(0);
  }
  const stepSec = stepForCount(period, limits.rows, rule.intervalSec);
  return yield* readOnto(
    curve,
    gridOf({ stepSec, phaseSec: 0 }, period, limits),
    REDUCERS[rule.func],
  );
}
