import type { ZodType } from 'zod';
import { describeIssue } from '../system/issues.js';
import { HttpError } from './errors.js';

/**
 * Returns the value as the shape reads it, or refuses the request with status 400. `path` is the
 * value's place in the request, which the message names. The empty path is the whole body.
 */
export function checkShape<T>(value: unknown, shape: ZodType<T>, path: PropertyKey[] = []): T {
  const result = shape.safeParse(value, { reportInput: true });
  if (result.success) return result.data;
  const issue = result.error.issues[0]!;
  throw new HttpError(400, describeIssue({ ...issue, path: [...path, ...issue.path] }, 'the body'));
}
