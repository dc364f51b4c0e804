// What a call and its answer look like, and how an error travels.
import { z } from 'zod';
import { RingtreeError, type ErrorCode } from '../../base/errors.js';
import { LIMIT_KEYS, LimitError } from '../../base/limits.js';
import { Unreachable } from '../peers.js';

export const callShape = z.object({ method: z.string(), request: z.unknown().optional() });

export const failureShape = z.object({
  /** Without one, the instance could not answer, and another may. */
  code: z.string().optional(),
  limit: z.enum(LIMIT_KEYS).optional().catch(undefined),
  message: z.string(),
});

export const replyShape = z.object({
  answer: z.unknown().optional(),
  failure: failureShape.optional(),
  warnings: z.array(z.string()).optional(),
});

export type Failure = z.infer<typeof failureShape>;

export function toFailure(error: RingtreeError): Failure {
  const { code, message } = error;
  if (error instanceof Unreachable) return { message };
  return { code, message, limit: error instanceof LimitError ? error.limit : undefined };
}

export function fromFailure({ code, limit, message }: Failure): RingtreeError {
  if (code === undefined) return new Unreachable(message);
  return limit ? new LimitError(limit, message) : new RingtreeError(code as ErrorCode, message);
}
