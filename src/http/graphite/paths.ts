// Paths as Graphite's clients write them. They escape nothing, so a name's dots and brackets come bare.
import type { Work } from '../../base/work.js';
import { matchPattern, trimTarget } from '../../engine/match.js';
import { formatSegment } from '../../paths/path.js';
import type { Store } from '../../store/store.js';
import type { Match } from '../../store/tree/match.js';

/** An escape, or brackets that could be part of a name. */
const BRACKETED = /\\.|\[[^\\[\](){}]{0,256}\]|\([^\\[\](){}|]{0,256}\)/gs;
const BRACKETS = /[[\]()]/;

export function* matchGlob(store: Store, path: string): Work<Match[]> {
  const text = trimTarget(store, path).replace(BRACKETED, (found) =>
    found.startsWith('\\') ? found : `{${found},${escape(found)}}`,
  );
  return yield* matchPattern(store, text, [store.root], 'glob');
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
export function spellPath({ level, name }: Match): string {
  return [...level.lineage.map((above) => above.name), name].map(escape).join('.');
}

function escape(name: string): string {
  return formatSegment(name).replace(/,|^['"]/g, '\\$&');
}
