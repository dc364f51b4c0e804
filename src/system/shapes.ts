import { z } from 'zod';
import { findChoice, RingtreeError } from '../store/errors.js';
import { mismatch } from './issues.js';

/**
 * A value that `read` converts. To refuse it, `read` returns undefined, and the message then says
 * what was `expected`; or it throws a `RingtreeError` with a better one.
 */
export function converted<T>(
  expected: string,
  read: (value: unknown) => T | undefined,
): z.ZodType<T> {
  return z.unknown().transform((input, context) => {
    let message: string | undefined;
    try {
      const value = input === undefined ? undefined : read(input);
      if (value !== undefined) return value;
    } catch (error) {
      if (!(error instanceof RingtreeError)) throw error;
      message = error.message;
    }
    context.issues.push({ code: 'custom', message: message ?? mismatch(input, expected), input });
    return z.NEVER;
  });
}

/** One of some words, in any letter case. */
export function choice<T extends string>(choices: readonly T[]): z.ZodType<T> {
  const expected = `one of ${choices.map((word) => `"${word}"`).join(', ')}`;
  return converted(expected, (value) => findChoice(value, choices));
}
