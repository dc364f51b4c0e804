// From tag matchers to tests that a series, an alert or an event passes or fails.
import type { Work } from '../base/work.js';
import { compareNatural } from '../paths/natural-order.js';
import type { Tags } from '../paths/tags.js';
import { compileStartTest, compileWholeTest, type RegexContext } from './regex.js';
import type { TagMatcher } from './selectors.js';

/** So many of a regular expression's results are remembered, as a tag has few values and many series. */
const MAX_REMEMBERED = 4096;

/** Gets a series' tags one at a time, as a filter seldom needs all. */
export type TagLookup = (key: string) => string | undefined;

export type TagFilter = (tagOf: TagLookup) => boolean;

/** A matcher that is ready to be used. */
export interface Condition {
  readonly key: string;
  /** A missing tag is tested as the empty text. */
  readonly test: (value: string) => boolean;
  /** Whether it names the values that fail, and not those that pass. */
  readonly isNegated: boolean;
  /** The values that it names, if it lists them. */
  readonly values?: ReadonlySet<string>;
  /** What each of the values that it names starts with, as far as that is known. */
  readonly prefix: string;
}

/** A request's matchers come with each of its targets, and their expressions are compiled once. */
const compiled = new WeakMap<TagMatcher, Condition>();

/** Throws for a regular expression that is wrong or too large. */
export function toCondition(matcher: TagMatcher, context: RegexContext): Condition {
  const condition = compiled.get(matcher) ?? conditionOf(matcher, context);
  compiled.set(matcher, condition);
  return condition;
}

export function* toConditions(
  matchers: readonly TagMatcher[],
  context: RegexContext,
): Work<Condition[]> {
  const conditions: Condition[] = [];
  for (const matcher of matchers) {
    conditions.push(toCondition(matcher, context));
    yield;
  }
  return conditions;
}

/** All of the matchers must pass. */
export function* compileMatchers(
  matchers: readonly TagMatcher[],
  context: RegexContext,
): Work<TagFilter> {
  const conditions = yield* toConditions(matchers, context);
  return (tagOf) => conditions.every(({ key, test }) => test(tagValue(tagOf, key) ?? ''));
}

export function lookUpIn(tags: Tags): TagLookup {
  return (key) => (Object.hasOwn(tags, key) ? tags[key] : undefined);
}

/** The `type` of what belongs to a host as a whole. It adds no level, and so is not stored. */
export const NODE_TYPE = 'node';

function tagValue(tagOf: TagLookup, key: string): string | undefined {
  return tagOf(key) ?? (key === 'type' && tagOf('host') !== undefined ? NODE_TYPE : undefined);
}

function conditionOf(matcher: TagMatcher, context: RegexContext): Condition {
  const { key, operator, value } = matcher;
  const isNegated = operator.startsWith('!');
  switch (operator) {
    case '=':
    case '!=':
    case '=|':
    case '!=|': {
      const values = new Set(operator.endsWith('|') ? (matcher.values ?? [value]) : [value]);
      return { key, isNegated, values, prefix: '', test: (tag) => values.has(tag) !== isNegated };
    }
    case '=~':
    case '!~': {
      const prefix = literalPrefixOf(value);
      const matches = regexTestOf(matcher, context);
      const test = (tag: string): boolean => (tag.startsWith(prefix) && matches(tag)) !== isNegated;
      return { key, isNegated, prefix, test };
    }
    default: {
      const number = toNumber(value);
      const test = (tag: string): boolean => {
        const difference = toNumber(tag) - number;
        const order = Number.isNaN(difference) ? compareNatural(tag, value) : difference;
        if (tag === '') return false;
        return order === 0 ? operator.endsWith('=') : order < 0 === operator.startsWith('<');
      };
      return { key, isNegated, prefix: '', test };
    }
  }
}

function regexTestOf(
  { value, matchesStart }: TagMatcher,
  context: RegexContext,
): Condition['test'] {
  const test = (matchesStart ? compileStartTest : compileWholeTest)(value, context);
  const known = new Map<string, boolean>();
  return (tag) => {
    let matches = known.get(tag);
    if (matches !== undefined) return matches;
    matches = test(tag);
    if (known.size >= MAX_REMEMBERED) known.clear();
    known.set(tag, matches);
    return matches;
  };
}

/** The text that every match starts with: `n0` for `^n01?\d+`. It may be shorter than it could be. */
function literalPrefixOf(source: string): string {
  if (source.includes('|')) return '';
  const [, literal = ''] = /^\^?((?:(?:[\w =-]|\\[.-])(?![*?{]|[\\(][Q?]))*)/.exec(source) ?? [];
  return literal.replaceAll('\\', '');
}

function toNumber(text: string): number {
  return text.trim() === '' ? NaN : Number(text);
}
