import { z } from 'zod';
import { findChoice, RingtreeError } from '../base/errors.js';
import { mismatch } from './issues.js';

/** The JSON Schema of what a shape accepts, for the OpenAPI document. */
export function inputSchemaOf(shape: z.ZodType): Record<string, unknown> {
  const schema = { ...z.toJSONSchema(shape, { io: 'input' }) };
  delete schema.$schema;
  return schema;
}

/** Accepts any value, which its reader checks later or ignores. `input` describes it in OpenAPI. */
export function unchecked(input: z.ZodType): z.ZodUnknown {
  return z.unknown().meta(inputSchemaOf(input));
}

/**
 * A value that `read` converts. To refuse it, `read` returns undefined, and the message then says
 * what was `expected`; or it throws a `RingtreeError` with a better one.
 *
 * zod cannot see what `read` accepts. So a shape that is part of a request also gives `input`, which
 * describes the value's usual form in OpenAPI, and checks nothing.
 */
export function converted<T>(
  expected: string,
  read: (value: unknown) => T | undefined,
  input?: z.ZodType,
): z.ZodType<T> {
  return (input ? unchecked(input) : z.unknown()).transform((given, context) => {
    let message: string | undefined;
    try {
      const value = given === undefined ? undefined : read(given);
      if (value !== undefined) return value;
    } catch (error) {
      if (!(error instanceof RingtreeError)) throw error;
      message = error.message;
    }
    context.issues.push({
      code: 'custom',
      message: message ?? mismatch(given, expected),
      input: given,
    });
    return z.NEVER;
  });
}

/** One of some words, in any letter case. */
export function choice<T extends string>(choices: readonly T[]): z.ZodType<T> {
  const expected = `one of ${choices.map((word) => `"${word}"`).join(', ')}`;
  return converted(expected, (value) => findChoice(value, choices), z.enum(choices));
}

export function isText(value: unknown): value is string | number {
  return typeof value === 'string' || typeof value === 'number';
}

/** A string. A number is read as its digits, because a name such as `42` can arrive as one. */
export const text = converted(
  'a string',
  (value) => (isText(value) ? String(value) : undefined),
  z.string(),
);

/**
 * A list whose items are not checked yet. A body can hold more items than can be checked without a
 * pause, so the list's reader checks them against `item` one by one.
 */
export function listOf(item: z.ZodType): z.ZodType<unknown[]> {
  return converted(
    'a list',
    (value) => (Array.isArray(value) ? (value as unknown[]) : undefined),
    z.array(item),
  );
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Turns an object into a map, in which a key such as `__proto__` is like any other. */
export function toMap(value: unknown): unknown {
  return isPlainObject(value) ? new Map(Object.entries(value)) : value;
}
