import { closest } from 'fastest-levenshtein';
import { z } from 'zod';
import { quote, RingtreeError } from '../base/errors.js';
import { formatKeyPath } from '../system/issues.js';

/** An object that names the nearest known key for one that it does not know. */
export function section<Shape extends z.ZodRawShape>(
  shape: Shape,
): z.ZodObject<Shape, z.core.$strict> {
  const known = Object.keys(shape);
  const suggest = (key: string): string =>
    `the key ${quote(key)} is not known; the nearest is "${closest(key.toLowerCase(), known)}"`;
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys' ? issue.keys.map(suggest).join('; ') : undefined,
  });
}

/** Puts the key's path in front of a mistake that only building its value shows. */
export function at<T>(path: PropertyKey[], build: () => T): T {
  try {
    return build();
  } catch (error) {
    if (!(error instanceof RingtreeError)) throw error;
    throw mistake(`${formatKeyPath(path)}: ${error.message}`);
  }
}

export function mistake(message: string): RingtreeError {
  return new RingtreeError('ERR_INVALID_CONFIG', message);
}
