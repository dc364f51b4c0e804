import { quote, RingtreeError } from '../base/errors.js';
import { parsePath } from '../paths/path.js';

/** Splits a name that a program gave, which need not be a string at all. */
export function pathOf(name: string): string[] {
  if (typeof name === 'string') return parsePath(name);
  const message = `${quote(name)} is not a name; give a string such as "house.boiler.heat"`;
  throw new RingtreeError('ERR_INVALID_NAME', message);
}
