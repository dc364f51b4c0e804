// Paths as Graphite's clients write them. They escape nothing, so a name's dots and brackets come bare.
import type { Limits } from '../../base/limits.js';
import { formatSegment } from '../../paths/path.js';
import type { Path, PatternSelector } from '../../query/selectors.js';
import { trimTarget } from '../../query/typed-patterns.js';

/** An escape, or brackets that could be part of a name. */
const BRACKETED = /\\.|\[[^\\[\](){}]{0,256}\]|\([^\\[\](){}|]{0,256}\)/gs;
const BRACKETS = /[[\]()]/;

export function globSelector(limits: Limits, path: string): PatternSelector {
  const pattern = trimTarget(limits, path).replace(BRACKETED, (found) =>
    found.startsWith('\\') ? found : `{${found},${escape(found)}}`,
  );
  return { pattern, dialect: 'glob' };
}

/** A name as Grafana shows it and puts it into targets: bare, if it reads back so. */
export function spell(name: string): string {
  const isDoubtful =
    /[\\*?{}|,]|^[\s.'"]|[\s.]$|\.\./.test(name) ||
    BRACKETS.test(name.replace(BRACKETED, '')) ||
    (BRACKETS.test(name) && name.includes('.'));
  return isDoubtful ? escape(name) : name;
}

/** A path that can be a function's argument. */
export function spellPath(segments: Path): string {
  return segments.map(escape).join('.');
}

function escape(name: string): string {
  return formatSegment(name).replace(/,|^['"]/g, '\\$&');
}
