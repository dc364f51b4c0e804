// From tag matchers to a test that a series or an alert passes or fails.
import type { Work } from '../base/work.js';
import { compareNatural } from '../paths/natural-order.js';
import type { Tags } from '../paths/tags.js';
import { compile, type RegexContext } from './regex.js';
import type { TagMatcher } from './selectors.js';

/** Gets a series' tags one at a time, as a filter seldom needs all. */
export type TagLookup = (key: string) => string | undefined;

export type TagFilter = (tagOf: TagLookup) => boolean;

type ValueTest = (value: string) => boolean;

/** A request's matchers come with each of its targets, and their expressions are compiled once. */
const tests = new WeakMap<TagMatcher, ValueTest>();

/** All of the matchers must pass. Throws for a regular expression that is wrong or too large. */
export function* compileMatchers(
  matchers: readonly TagMatcher[],
  context: RegexContext,
): Work<TagFilter> {
  const filters: TagFilter[] = [];
  for (const matcher of matchers) {
    const test = tests.get(matcher) ?? testOf(matcher, context);
    tests.set(matcher, test);
    filters.push((tagOf) => test(tagValue(tagOf, matcher.key) ?? ''));
    yield;
  }
  return (tagOf) => filters.every((filter) => filter(tagOf));
}

export function lookUpIn(tags: Tags): TagLookup {
  return (key) => (Object.hasOwn(tags, key) ? tags[key] : undefined);
}

/** A tag as a filter sees it. `type=node` adds no level, and so is not stored. */
export function tagValue(tagOf: TagLookup, key: string): string | undefined {
  return tagOf(key) ?? (key === 'type' && tagOf('host') !== undefined ? 'node' : undefined);
}

function testOf(matcher: TagMatcher, context: RegexContext): ValueTest {
  const { operator, value, values } = matcher;
  const isNegated = operator.startsWith('!');
  switch (operator) {
    case '=':
    case '!=':
      return (tag) => (tag === value) !== isNegated;
    case '=|':
    case '!=|': {
      const set = new Set(values ?? [value]);
      return (tag) => set.has(tag) !== isNegated;
    }
    case '=~':
    case '!~': {
      const regex = compile(value, context);
      // Neighbouring series mostly have the same value.
      let last = { tag: '', matches: regex.testExact('') };
      return (tag) => {
        if (tag !== last.tag) last = { tag, matches: regex.testExact(tag) };
        return last.matches !== isNegated;
      };
    }
    default: {
      const number = toNumber(value);
      return (tag) => {
        const difference = toNumber(tag) - number;
        const order = Number.isNaN(difference) ? compareNatural(tag, value) : difference;
        if (tag === '') return false;
        return order === 0 ? operator.endsWith('=') : order < 0 === operator.startsWith('<');
      };
    }
  }
}

function toNumber(text: string): number {
  return text.trim() === '' ? NaN : Number(text);
}
