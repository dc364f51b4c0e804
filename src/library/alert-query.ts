import { checkEvery, checkPeriod, type RuleQuery } from '../alerting/rule.js';
import { oneOf } from '../base/errors.js';
import { withDefaultLimits } from '../base/limits.js';
import { parseDuration } from '../base/time.js';
import { FUNCTIONS, type AggregateFunction } from '../query/consolidation.js';
import { Interval } from './interval.js';
import type { OrString } from './metric-result.js';

/** The rows are counted against the database's own limit, in `watch`. */
const ANY_ROWS = withDefaultLimits({ rows: Infinity });

/**
 * How often a series is evaluated, and how it becomes one value. Many rules can share one.
 *
 * @example
 * new AlertQuery('5s', '1s', 'now-15s:now', 'avg'); // every 5 s, the average of the last 15 s
 */
export class AlertQuery implements RuleQuery {
  readonly everySec: number;
  readonly intervalSec: number;
  readonly func: AggregateFunction;

  constructor(
    evaluateInterval: string,
    interval: string,
    readonly period: string,
    func: OrString<AggregateFunction>,
  ) {
    this.everySec = parseDuration(evaluateInterval);
    this.intervalSec = parseDuration(interval);
    this.func = oneOf('function', func, FUNCTIONS);
    checkEvery(this.everySec);
    checkPeriod(period, this.intervalSec, ANY_ROWS, Interval.now());
  }
}
