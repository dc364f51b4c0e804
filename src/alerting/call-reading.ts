// How a rule whose path has functions turns each of their series into one value.
import type { Period } from '../base/time.js';
import type { Work } from '../base/work.js';
import { matchTarget } from '../engine/match.js';
import type { Tags } from '../paths/tags.js';
import { gridOf, readHeld, readOnto, type Curve } from '../query/expressions/curve.js';
import { evaluate } from '../query/expressions/evaluate.js';
import type { Expression } from '../query/expressions/expression.js';
import { REDUCERS } from '../query/expressions/reducers.js';
import { stepForCount } from '../query/grid.js';
import { QueryPlan } from '../query/plan.js';
import type { Store } from '../store/store.js';
import type { CallInputs } from './call-inputs.js';
import type { Reader, Reading } from './reading.js';

/** By the series' names. Where several have one name, the later ones get a number after it. */
export function* readCall(
  store: Store,
  reader: Reader,
  expression: Expression,
  inputs: CallInputs,
): Work<Map<string, { tags: Tags; reading: Reading }>> {
  const { window } = reader;
  const step = inputs.slowestStep;
  const period = window.partToRead(window.periodFor(step), step.cellSec, inputs.all);
  const evaluation = {
    plan: new QueryPlan(store, period, store.limits.rows),
    match: (path: string) => matchTarget(store, path),
    hasStableNames: true,
  };
  return yield* evaluate(expression, evaluation, function* (curves) {
    const readings = new Map<string, { tags: Tags; reading: Reading }>();
    const counts = new Map<string, number>();
    for (const curve of curves) {
      const { name, tags, isFloat } = curve;
      const count = (counts.get(name) ?? 0) + 1;
      counts.set(name, count);
      const rows = yield* readCurve(store, reader, curve, period);
      const precision = { isFloat, seriesCount: curves.length };
      const reading = reader.fold(rows, step, precision, inputs.of(curve));
      readings.set(count === 1 ? name : `${name} (${count})`, { tags, reading });
      yield;
    }
    return readings;
  });
}

function* readCurve(
  { limits }: Store,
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
