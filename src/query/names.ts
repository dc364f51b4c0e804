import { holdObjects } from '../base/memory-meter.js';
import { ready, type Work } from '../base/work.js';
import { PATTERN_BYTES_PER_CHARACTER, trimTarget, withPattern } from '../engine/match.js';
import { normalizeName } from '../paths/path.js';
import type { Pattern } from '../paths/pattern.js';
import type { Store } from '../store/store.js';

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
    const pattern = yield* withPattern(store, trimTarget(store, value), 'glob', ready);
    for (const text of [value, unescapeValue(value)]) {
      literals.add(normalizeName(text)).add(normalizeName(text.trim()));
    }
    if (pattern && !pattern.isPlain) {
      patterns.push(pattern);
      holdObjects(PATTERN_BYTES_PER_CHARACTER * value.length);
    }
    yield;
  }
  if (literals.has('*')) return () => true;
  return (name) => literals.has(name) || patterns.some((pattern) => pattern.covers([name]));
}
