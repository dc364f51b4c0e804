import type { core } from 'zod';
import { quote } from '../base/errors.js';

const TYPE_NAMES: Partial<Record<string, string>> = {
  array: 'a list',
  boolean: 'true or false',
  map: 'an object',
  record: 'an object',
  object: 'an object',
};

/** A value in the wrong place beneath these keys may be a password, and mistakes are logged. */
const HOLDS_SECRETS: readonly PropertyKey[] = ['notify', 'nats'];

/** Prints a key's path, as in `schemes[0].keep`. */
export function formatKeyPath(path: readonly PropertyKey[]): string {
  const parts = path.map((key) => {
    if (typeof key === 'number') return `[${key}]`;
    return /^[\w-]+$/.test(String(key)) ? `.${String(key)}` : `[${quote(key)}]`;
  });
  return parts.join('').replace(/^\./, '');
}

/** Describes one of zod's issues by the key's path, the value, and what was expected. */
export function describeIssue(issue: core.$ZodIssue, whole: string): string {
  const where = formatKeyPath(issue.path) || whole;
  if (issue.code !== 'invalid_type') return `${where}: ${issue.message}`;
  const expected = TYPE_NAMES[issue.expected] ?? `a ${issue.expected}`;
  if (HOLDS_SECRETS.includes(issue.path[0]!) && issue.input !== undefined) {
    return `${where}: expected ${expected}`;
  }
  return `${where}: ${mismatch(issue.input, expected)}`;
}

export function mismatch(value: unknown, expected: string): string {
  return `expected ${expected}, but ${value === undefined ? 'it is missing' : `found ${quote(value)}`}`;
}
