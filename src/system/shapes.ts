import { z } from 'zod';
import { findChoice, RingtreeError } from '../base/errors.js';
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

export function isText(value: unknown): value is string | number {
  return typeof value === 'string' || typeof value === 'number';
}

/** A name that is all digits can arrive as a number. */
export const text = converted('a string', (value) => (isText(value) ? String(value) : undefined));

/** Its items are checked in their turn, as a body can hold more of them than one slice can check. */
export const list = converted('a list', (value) =>
  Array.isArray(value) ? (value as unknown[]) : undefined,
);

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** As a map, where a metric called `__proto__` or `constructor` is like any other. */
export function toMap(value: unknown): unknown {
  return isPlainObject(value) ? new Map(Object.entries(value)) : value;
}
