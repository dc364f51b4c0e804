import { isUnavailable } from '../../base/errors.js';
import { LimitError } from '../../base/limits.js';
import type { Work } from '../../base/work.js';
import type { TreeNode } from '../descriptions.js';
import type { RegexContext } from '../regex.js';
import { Expression, parseTarget } from './expression.js';
import { TargetError } from './mistake.js';

/**
 * Reads a target that may be half typed. `group(1)` is also a pattern for the metric `group1`, and
 * where such a pattern matches something, that is what it means.
 */
export function* readTypedTarget(
  target: string,
  context: RegexContext,
  match: (path: string) => Work<TreeNode[]>,
): Work<Expression> {
  const plain = new Expression(target);
  try {
    const expression = yield* parseTarget(target, context);
    return expression.call && !(yield* isPatternToo(match(target))) ? expression : plain;
  } catch (error) {
    if (!(error instanceof TargetError)) throw error;
    if (error.isUnfinished || (yield* unlessTooDeep(match(target)))?.length) return plain;
    throw error;
  }
}

/** A valid call needs only the series of its arguments, so it stays a call while others are out of reach. */
function* isPatternToo(matching: Work<TreeNode[]>): Work<boolean> {
  try {
    return Boolean((yield* unlessTooDeep(matching))?.length);
  } catch (error) {
    if (isUnavailable(error)) return false;
    throw error;
  }
}

/** For reading a call as a pattern, to which the brackets in its strings are groups too. */
export function* unlessTooDeep<T>(work: Work<T>): Work<T | undefined> {
  try {
    return yield* work;
  } catch (error) {
    if (error instanceof LimitError && error.limit === 'nesting') return undefined;
    throw error;
  }
}
