import type { Work } from '../../base/work.js';
import { readFor, type Curve } from './curve.js';
import type { Scope } from './definition.js';
import { reduceRows, REDUCERS, type Reducer } from './reducers.js';
import { restoreDecimal } from './sequences.js';

/** One value for all of a curve's rows in the period, such as their maximum. */
export function* statistic(
  { period, limits }: Scope,
  curve: Curve,
  reducer: Reducer,
): Work<number> {
  const rows = yield* readFor(reducer, curve, period, limits);
  const value = rows ? yield* reduceRows(reducer, rows.values) : NaN;
  yield;
  if (reducer === REDUCERS.count) return value || 0;
  // A Float that was sent as 0.1 is a little larger, but must not count as above 0.1.
  return curve.isFloat ? restoreDecimal(value) : value;
}
