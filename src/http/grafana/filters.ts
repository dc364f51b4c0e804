// Grafana's ad hoc filters.
import { z } from 'zod';
import { LimitError, type Limits } from '../../base/limits.js';
import type { Work } from '../../base/work.js';
import { normalizeName } from '../../paths/path.js';
import { TAG_OPERATORS, type TagMatcher } from '../../query/selectors.js';
import { compileMatchers } from '../../query/tag-filters.js';
import { compileRegex } from '../../system/regex.js';
import { choice, listOf, text } from '../../system/shapes.js';
import { checkShape } from '../check-shape.js';

const filterShape = z.object({
  key: z.string().nullish(),
  operator: choice(TAG_OPERATORS),
  value: text.nullish(),
  values: listOf(text).describe('For the operators that take several values').nullish(),
});

/** `parseFilters` checks the items. */
export const filterList = listOf(filterShape);

export const EXAMPLE_FILTERS = [{ key: 'host', operator: '=~', value: 'f06.*' }];

/** `path` is the filters' place in the body. */
export function* parseFilters(
  given: readonly unknown[] | null | undefined,
  path: PropertyKey[],
  limits: Limits,
): Work<TagMatcher[]> {
  if (!given?.length) return [];
  if (given.length > limits.filters) {
    throw LimitError.of(limits, 'filters', `there are ${given.length} filters`);
  }
  const matchers: TagMatcher[] = [];
  for (const [index, item] of given.entries()) {
    const { key, operator, value, values } = checkShape(item, filterShape, [...path, index]);
    // A filter that the user is still editing has no key yet.
    if (!key) continue;
    matchers.push({
      key: normalizeName(key),
      operator,
      value: normalizeName(value ?? ''),
      values: values?.filter(isScalar).map((one) => normalizeName(String(one))),
    });
    yield;
  }
  // Compiling refuses a wrong regular expression, even if no series would be tested against it.
  yield* compileMatchers(matchers, { limits, compileRegex });
  return matchers;
}

/** A list or an object cannot be a tag's value, and is ignored. */
function isScalar(item: unknown): boolean {
  return typeof item !== 'object' || item === null;
}
