import { quote } from '../base/errors.js';
import { LimitError } from '../base/limits.js';
import { holdObjects, releaseObjects } from '../base/memory-meter.js';
import { ready, type Work } from '../base/work.js';
import { exceedsBytes } from '../paths/path.js';
import { Pattern, type Dialect } from '../paths/pattern.js';
import type { Store } from '../store/store.js';
import type { Level } from '../store/tree/level.js';
import { findMatches, seriesInOrder, type Match } from '../store/tree/match.js';

/** The most that a pattern's automaton takes on the heap, as in `a*a*a*`. */
export const PATTERN_BYTES_PER_CHARACTER = 160;
/** A match, and the name or path that a listing makes of it. */
const MATCH_BYTES = 150;

/**
 * Everything that a typed path or pattern matches, in natural order, from the root or beneath each
 * of some levels. A half-typed one has none.
 */
export function* matchTarget(
  store: Store,
  target: string,
  levels: readonly Level[] = [store.root],
): Work<Match[]> {
  const text = trimTarget(store, target);
  const matches = yield* matchPattern(store, text, levels);
  // A printed path that was a Grafana variable's value comes back with its escapes escaped.
  if (matches.length > 0 || !text.includes('\\\\\\')) return matches;
  return yield* matchPattern(store, text.replaceAll('\\\\\\', '\\'), levels);
}

/**
 * The paths that a pattern matches, or the series whose path starts with a plain text. `cut` gets
 * the latter, of which there is at most one more than `limits.listed-series`.
 */
export function* searchPaths(
  store: Store,
  target: string,
  cut: (paths: string[]) => string[],
): Work<string[]> {
  const text = trimTarget(store, target);
  // With one more letter, a prefix that is empty or ends in a dot is a whole path too.
  const isPrefix = yield* withPattern(store, `${text}x`, 'escaped', ({ isPlain }) =>
    ready(isPlain),
  );
  if (isPrefix) return cut(yield* listByPrefix(store, text));

  const paths: string[] = [];
  for (const { level, name } of yield* matchTarget(store, text)) {
    const path = level.pathTo(name);
    if (path !== paths.at(-1)) paths.push(path);
    yield;
  }
  return paths;
}

function* listByPrefix(store: Store, prefix: string): Work<string[]> {
  const most = store.limits['listed-series'];
  const paths: string[] = [];
  for (const { level, name, kind } of yield* matchPattern(store, `${prefix}*`, [store.root])) {
    if (paths.length > most) break;
    const child = kind === 'level' ? level.children.get(name) : undefined;
    for (const series of child ? seriesInOrder(child) : []) {
      if (series && paths.push(series.level.pathTo(series.metric)) > most) break;
      yield;
    }
    if (kind === 'series') paths.push(level.pathTo(name));
    yield;
  }
  return paths;
}

export function* matchPattern(
  store: Store,
  text: string,
  levels: readonly Level[],
  dialect: Dialect = 'escaped',
): Work<Match[]> {
  const matches = yield* withPattern(store, text, dialect, (found) => findMatches(levels, found));
  holdObjects(MATCH_BYTES * (matches?.length ?? 0));
  return matches ?? [];
}

/** Waits for room for a pattern, and uses it. Returns nothing for one that is half typed. */
export function* withPattern<T>(
  store: Store,
  text: string,
  dialect: Dialect,
  use: (pattern: Pattern) => Work<T>,
): Work<T | undefined> {
  const bytes = PATTERN_BYTES_PER_CHARACTER * text.length;
  holdObjects(bytes);
  yield;
  const pattern = yield* Pattern.parse(text, store.limits, dialect);
  const result = pattern && (yield* use(pattern));
  releaseObjects(bytes);
  return result;
}

/** Takes the spaces off both ends, but for a last one that is escaped. */
export function trimTarget(store: Store, target: string): string {
  if (exceedsBytes(target, store.limits.target)) {
    throw LimitError.of(store.limits, 'target', `the target ${quote(target)} is too long`);
  }
  const text = target.trimStart();
  const end = text.trimEnd().length;
  let backslashes = 0;
  while (text[end - 1 - backslashes] === '\\') backslashes++;
  return text.slice(0, end + (backslashes % 2));
}
