// Grafana's ad hoc filters.
import { z } from 'zod';
import { LimitError, type Limits } from '../../base/limits.js';
import type { Work } from '../../base/work.js';
import { tagValue, type TagFilter } from '../../engine/tags.js';
import { compareNatural } from '../../paths/natural-order.js';
import { normalizeName } from '../../paths/path.js';
import { holdRegex } from '../../query/expressions/definition.js';
import { compileRegex } from '../../system/regex.js';
import { choice, list, text } from '../../system/shapes.js';
import { checkShape } from '../json-body.js';

/** The last two are Grafana's "one of" and "not one of". */
const OPERATORS = ['=', '!=', '=~', '!~', '<', '<=', '>', '>=', '=|', '!=|'] as const;

const filterShape = z.object({
  key: z.string().nullish(),
  operator: choice(OPERATORS),
  value: text.nullish(),
  values: list.nullish(),
});

type Filter = z.infer<typeof filterShape>;

/** All must pass. Returns nothing where there is none. `path` is their place in the body. */
export function* parseFilters(
  given: readonly unknown[] | null | undefined,
  path: PropertyKey[],
  limits: Limits,
): Work<TagFilter[]> {
  if (given && given.length > limits.filters) {
    throw LimitError.of(limits, 'filters', `there are ${given.length} filters`);
  }
  const filters: TagFilter[] = [];
  for (const [index, item] of (given ?? []).entries()) {
    const filter = checkShape(item, filterShape, [...path, index]);
    // One that is still being made has no key.
    if (!filter.key) continue;
    const key = normalizeName(filter.key);
    const test = testOf(filter, limits);
    // A missing tag is empty, as in Prometheus.
    filters.push((tagOf) => test(tagValue(tagOf, key) ?? ''));
    yield;
  }
  return filters;
}

export function allOf(filters: readonly TagFilter[]): TagFilter | undefined {
  return filters.length === 0 ? undefined : (tagOf) => filters.every((filter) => filter(tagOf));
}

function testOf(filter: Filter, limits: Limits): (tag: string) => boolean {
  const { operator, values } = filter;
  const value = normalizeName(filter.value ?? '');
  const isNegated = operator.startsWith('!');
  switch (operator) {
    case '=':
    case '!=':
      return (tag) => (tag === value) !== isNegated;
    case '=|':
    case '!=|': {
      const set = new Set(
        values?.filter(isPlain).map((item) => normalizeName(String(item))) ?? [value],
      );
      return (tag) => set.has(tag) !== isNegated;
    }
    case '=~':
    case '!~': {
      const regex = holdRegex(compileRegex(value, limits));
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

/** A list or an object is no tag's value. */
function isPlain(item: unknown): boolean {
  return typeof item !== 'object' || item === null;
}

function toNumber(text: string): number {
  return text.trim() === '' ? NaN : Number(text);
}
