// Graphite's way to write a condition on a tag: `host=n1`, `host!=n1`, `host=~n\d` and `host!=~n\d`.
import { quote, RingtreeError } from '../base/errors.js';
import { LimitError, type Limits } from '../base/limits.js';
import { normalizeName } from '../paths/path.js';
import type { RegexContext } from './regex.js';
import { NAME_KEY, type TagMatcher } from './selectors.js';
import { toCondition } from './tag-filters.js';
import { unescapeValue } from './typed-patterns.js';

const EXPRESSION = /^([^!=]+)(!?)=(~?)(.*)$/s;

/** Every series has a metric, so none passes this. */
export const NO_SERIES: TagMatcher = { key: 'metric', operator: '=|', value: '' };

/** Throws if it is none, or if its regular expression is wrong. */
export function parseTagExpression(given: string, context: RegexContext): TagMatcher {
  const [, tag = '', negation, tilde, rest = ''] = EXPRESSION.exec(normalizeName(given)) ?? [];
  if (!tag.trim()) {
    const forms = 'tag=value, tag!=value, tag=~regex or tag!=~regex';
    throw new RingtreeError('ERR_INVALID_ARGUMENT', `${quote(given)} is not one of ${forms}`);
  }
  const [key, value] = [keyOfTag(tag), rest.trim()];
  const isList = /^\{.*\}$/s.test(value);
  const matcher: TagMatcher =
    tilde && !isList
      ? { key, operator: negation ? '!~' : '=~', value, matchesStart: true }
      : { key, operator: negation ? '!=|' : '=|', value, values: [rest, value, ...spell(value)] };
  toCondition(matcher, context);
  return matcher;
}

/** The key of a matcher for one of Graphite's tags. */
export function keyOfTag(tag: string): string {
  const key = normalizeName(tag.trim());
  return key === 'name' ? NAME_KEY : key;
}

export function checkExpressionCount(count: number, limits: Limits): void {
  if (count <= limits.filters) return;
  throw LimitError.of(limits, 'filters', `there are ${count} tag expressions`);
}

/** As in Graphite, this keeps a half-typed selection from reading every series. */
export function checkSelective(matchers: readonly TagMatcher[], context: RegexContext): void {
  checkExpressionCount(matchers.length, context.limits);
  if (matchers.some((matcher) => !toCondition(matcher, context).test(''))) return;
  throw new RingtreeError(
    'ERR_INVALID_ARGUMENT',
    'series without any tag would pass too; add an expression that needs a value, as in "metric=cpu_load"',
  );
}

/**
 * The matchers for a call of `seriesByTag`. Grafana's editor runs the target as soon as a tag is
 * picked, so expressions that all lack their value select nothing, and are no mistake.
 */
export function toSelection(
  matchers: readonly TagMatcher[],
  context: RegexContext,
): readonly TagMatcher[] {
  if (matchers.every(({ operator, value }) => operator === '=|' && value === ''))
    return [NO_SERIES];
  checkSelective(matchers, context);
  return matchers;
}

/** The values of a variable, which Grafana writes as `{a.b,c}`, as `(a\.b|c)` or as `a\.b`. */
function spell(value: string): string[] {
  const inner = value.slice(1, -1);
  if (/^\{.*\}$/s.test(value)) return inner.split(',').filter(Boolean);
  if (/^\(.*\)$/s.test(value))
    return inner
      .split(/(?<!\\)\|/)
      .filter(Boolean)
      .map(unescapeValue);
  return [unescapeValue(value)];
}
