// Patterns as people and Grafana type them.
import { quote } from '../base/errors.js';
import { LimitError, type Limits } from '../base/limits.js';
import { holdObjects, releaseObjects } from '../base/memory-meter.js';
import { ready, type Work } from '../base/work.js';
import { exceedsBytes, formatSegment, normalizeName } from '../paths/path.js';
import { Pattern, type Dialect } from '../paths/pattern.js';

/** The most that a pattern's automaton takes on the heap, as in `a*a*a*`. */
export const PATTERN_BYTES_PER_CHARACTER = 160;

/** Waits for room for a pattern, and uses it. Returns nothing for one that is half typed. */
export function* withPattern<T>(
  limits: Limits,
  text: string,
  dialect: Dialect,
  use: (pattern: Pattern) => Work<T>,
): Work<T | undefined> {
  const bytes = PATTERN_BYTES_PER_CHARACTER * text.length;
  holdObjects(bytes);
  yield;
  const pattern = yield* Pattern.parse(text, limits, dialect);
  const result = pattern && (yield* use(pattern));
  releaseObjects(bytes);
  return result;
}

/** Takes the spaces off both ends, but for a last one that is escaped. */
export function trimTarget(limits: Limits, target: string): string {
  if (exceedsBytes(target, limits.target)) {
    throw LimitError.of(limits, 'target', `the target ${quote(target)} is too long`);
  }
  const text = target.trimStart();
  const end = text.trimEnd().length;
  let backslashes = 0;
  while (text[end - 1 - backslashes] === '\\') backslashes++;
  return text.slice(0, end + (backslashes % 2));
}

/** An escape, or brackets that could be part of a name. */
export const BRACKETED = /\\.|\[[^\\[\](){}]{0,256}\]|\([^\\[\](){}|]{0,256}\)/gs;

/** Grafana's glob format escapes nothing. This lets `disk (0)` match that name as well as `disk 0`. */
export function allowBracketsInNames(pattern: string): string {
  return pattern.replace(BRACKETED, (found) =>
    found.startsWith('\\') ? found : `{${found},${formatSegment(found).replaceAll(',', '\\,')}}`,
  );
}

export type NameMatcher = (name: string) => boolean;

/** Undoes the escapes of Grafana's regex format. */
export function unescapeValue(text: string): string {
  return text.replace(/\\([\\^$*+?.()|[\]{}/])/g, '$1');
}

/** Matches a name that any of the values is: as typed, as Grafana escapes it, or as a pattern. */
export function* matchNames(limits: Limits, values: readonly string[]): Work<NameMatcher> {
  const literals = new Set<string>();
  const patterns: Pattern[] = [];
  for (const value of values) {
    const glob = allowBracketsInNames(trimTarget(limits, value));
    const pattern = yield* withPattern(limits, glob, 'glob', ready);
    for (const text of [value, unescapeValue(value)]) {
      literals.add(normalizeName(text)).add(normalizeName(text.trim()));
    }
    if (pattern && !pattern.isPlain) {
      patterns.push(pattern);
      holdObjects(PATTERN_BYTES_PER_CHARACTER * glob.length);
    }
    yield;
  }
  if (literals.has('*')) return () => true;
  return (name) => literals.has(name) || patterns.some((pattern) => pattern.covers([name]));
}
