import { quote, RingtreeError } from '../base/errors.js';
import type { Limits } from '../base/limits.js';
import { formatDuration, parseDuration, parsePeriod } from '../base/time.js';
import { finish } from '../base/work.js';
import { Pattern } from '../paths/pattern.js';
import type { AggregateFunction } from '../query/consolidation.js';
import { parseTarget, type Expression } from '../query/expressions/expression.js';
import { unlessTooDeep } from '../query/expressions/target.js';
import { Grid } from '../query/grid.js';
import type { RegexContext } from '../query/regex.js';
import type { Condition } from './condition.js';

/** A timer that is set for longer fires at once. */
const MAX_EVERY_SEC = parseDuration('24d');

/** How a series becomes one value, and how often. */
export interface RuleQuery {
  readonly everySec: number;
  /** The step of the rows. By default, that of each series' finest layer. */
  readonly intervalSec: number | undefined;
  /** As in `now-15s:now`. By default, a few of each series' own steps. */
  readonly period: string | undefined;
  readonly func: AggregateFunction;
}

/** Plain data, so that two rules can be compared. */
export interface Rule extends RuleQuery {
  readonly id: string;
  /** A path, a pattern, or functions of those. */
  readonly path: string;
  readonly condition: Condition;
  /** How long the condition must hold before the alert fires. */
  readonly forSec: number;
  /** In place of the condition's `params` while the alert fires, so that it ends only past these. */
  readonly recover?: readonly number[];
  /** How long the alert goes on firing after the condition has stopped holding. */
  readonly keepFiringForSec?: number;
  readonly additional: Readonly<Record<string, unknown>>;
}

/** `group(1)` is both a call and a pattern. It is the pattern whenever that matches something. */
export function parseRulePath(
  path: string,
  context: RegexContext,
): { pattern: Pattern | undefined; call: Expression | undefined } {
  const expression = finish(parseTarget(path, context));
  const [pattern] = expression.paths.map((text) =>
    Pattern.parseComplete(expression.call ? text.trim() : text, context.limits),
  );
  if (!expression.call) return { pattern, call: undefined };
  return { pattern: finish(unlessTooDeep(Pattern.parse(path, context.limits))), call: expression };
}

export function checkEvery(everySec: number): void {
  if (everySec >= 1 && everySec <= MAX_EVERY_SEC) return;
  const message = `a rule cannot be evaluated every ${formatDuration(everySec)}; give 1s to 24d`;
  throw new RingtreeError('ERR_INVALID_TIME', message);
}

/** Refuses a period that no evaluation could read. */
export function checkPeriod(
  text: string,
  intervalSec: number | undefined,
  limits: Limits,
  nowSec: number,
): void {
  const period = parsePeriod(text, nowSec);
  if (period.start > period.end) {
    const message = `the period ${quote(text)} starts after its end; write it as in "now-5m:now"`;
    throw new RingtreeError('ERR_INVALID_TIME', message);
  }
  if (intervalSec !== undefined) new Grid(period, intervalSec, limits);
}
