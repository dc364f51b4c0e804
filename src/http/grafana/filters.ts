// Grafana's ad hoc filters.
import { z } from 'zod';
import { LimitError, type Limits } from '../../base/limits.js';
import type { Work } from '../../base/work.js';
import { normalizeName } from '../../paths/path.js';
import { TAG_OPERATORS, type TagMatcher } from '../../query/selectors.js';
import { compileMatchers } from '../../query/tag-filters.js';
import { compileRegex } from '../../system/regex.js';
import { choice, list, text } from '../../system/shapes.js';
import { checkShape } from '../json-body.js';

const filterShape = z.object({
  key: z.string().nullish(),
  operator: choice(TAG_OPERATORS),
  value: text.nullish(),
  values: list.nullish(),
});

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
    // One that is still being made has no key.
    if (!key) continue;
    matchers.push({
      key: normalizeName(key),
      operator,
      value: normalizeName(value ?? ''),
      values: values?.filter(isPlain).map((one) => normalizeName(String(one))),
    });
    yield;
  }
  // A wrong regular expression is refused even where no series would meet it.
  yield* compileMatchers(matchers, { limits, compileRegex });
  return matchers;
}

/** A list or an object is no tag's value. */
function isPlain(item: unknown): boolean {
  return typeof item !== 'object' || item === null;
}
