import type { Store } from '../store/store.js';
import { normalizeName } from '../store/tree/path.js';
import { Pattern } from '../store/tree/pattern.js';
import type { Work } from '../store/work.js';
import { trimTarget } from './targets.js';

export type NameMatcher = (name: string) => boolean;

/** Undoes the escapes of Grafana's regex format. */
export function unescapeValue(text: string): string {
  return text.replace(/\\([\\^$*+?.()|[\]{}/])/g, '$1');
}

/** Matches a name that any of the values is: as typed, as Grafana escapes it, or as a pattern. */
export function* matchNames(store: Store, values: readonly string[]): Work<NameMatcher> {
  const literals = new Set<string>();
  const patterns: Pattern[] = [];
  for (const value of values) {
    const pattern = yield* Pattern.parse(trimTarget(store, value), store.limits, 'glob');
    for (const text of [value, unescapeValue(value)]) {
      literals.add(normalizeName(text)).add(normalizeName(text.trim()));
    }
    if (pattern && !pattern.isPlain) patterns.push(pattern);
    yield;
  }
  if (literals.has('*')) return () => true;
  return (name) => literals.has(name) || patterns.some((pattern) => pattern.covers([name]));
}
