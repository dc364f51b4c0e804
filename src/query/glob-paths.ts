// Paths as Grafana's glob format writes them, which does not escape the dots and brackets in a name.
import type { Limits } from '../base/limits.js';
import { formatSegment } from '../paths/path.js';
import type { Path, PatternSelector } from './selectors.js';
import { allowBracketsInNames, BRACKETED, trimTarget } from './typed-patterns.js';

const BRACKETS = /[[\]()]/;

export function globSelector(limits: Limits, path: string): PatternSelector {
  return { pattern: allowBracketsInNames(trimTarget(limits, path)), dialect: 'glob' };
}

/** Grafana shows this name and puts it into targets, so it is escaped only if it would be misread. */
export function formatName(name: string): string {
  const isAmbiguous =
    /[\\*?{}|,]|^[\s.'"]|[\s.]$|\.\./.test(name) ||
    BRACKETS.test(name.replace(BRACKETED, '')) ||
    (BRACKETS.test(name) && name.includes('.'));
  return isAmbiguous ? escape(name) : name;
}

/** Prints a path with all the escapes that it needs as a function's argument. */
export function formatArgument(segments: Path): string {
  return segments.map(escape).join('.');
}

function escape(name: string): string {
  return formatSegment(name).replace(/,|^['"]/g, '\\$&');
}
