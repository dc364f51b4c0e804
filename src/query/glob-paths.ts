// Paths as Grafana's glob format writes them, which does not escape the dots and brackets in a name.
import type { Limits } from '../base/limits.js';
import { formatSegment } from '../paths/path.js';
import type { Path, PatternSelector } from './selectors.js';
import { trimTarget } from './typed-patterns.js';

/** An escape, or brackets that could be part of a name. */
const BRACKETED = /\\.|\[[^\\[\](){}]{0,256}\]|\([^\\[\](){}|]{0,256}\)/gs;
const BRACKETS = /[[\]()]/;

export function globSelector(limits: Limits, path: string): PatternSelector {
  const pattern = trimTarget(limits, path).replace(BRACKETED, (found) =>
    found.startsWith('\\') ? found : `{${found},${escape(found)}}`,
  );
  return { pattern, dialect: 'glob' };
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
