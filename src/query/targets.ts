import { quote } from '../store/errors.js';
import { LimitError } from '../store/limits.js';
import type { Store } from '../store/store.js';
import { findMatches, listSeries, type Match } from '../store/tree/match.js';
import { sortNatural } from '../store/tree/natural-order.js';
import { exceedsBytes } from '../store/tree/path.js';
import { Pattern } from '../store/tree/pattern.js';
import type { Work } from '../store/work.js';

/** Everything that a typed path or pattern matches, in natural order. A half-typed one has none. */
export function* matchTarget(store: Store, target: string): Work<Match[]> {
  const text = trimTarget(store, target);
  const matches = yield* matchPattern(store, text);
  // A printed path that was a Grafana variable's value comes back with its escapes escaped.
  if (matches.length > 0 || !text.includes('\\\\\\')) return matches;
  return yield* matchPattern(store, text.replaceAll('\\\\\\', '\\'));
}

export interface Listing {
  readonly paths: readonly string[];
  /** Whether more series matched than `limits.listed-series`. */
  readonly isCut: boolean;
}

/** The paths that a pattern matches, or the series whose path starts with a plain text. */
export function* searchPaths(store: Store, target: string): Work<Listing> {
  const text = trimTarget(store, target);
  // With one more letter, a prefix that is empty or ends in a dot is a whole path too.
  const prefix = yield* Pattern.parse(`${text}x`, store.limits);
  if (prefix?.isPlain) return yield* listByPrefix(store, text);

  const paths: string[] = [];
  for (const { level, name } of yield* matchTarget(store, text)) {
    const path = level.pathTo(name);
    if (path !== paths.at(-1)) paths.push(path);
    yield;
  }
  return { paths, isCut: false };
}

/** The distinct last segments of a pattern's matches, unescaped. */
export function* searchNames(store: Store, target: string): Work<string[]> {
  const names = new Set<string>();
  for (const { name } of yield* matchTarget(store, target)) {
    names.add(name);
    yield;
  }
  return yield* sortNatural([...names]);
}

function* listByPrefix(store: Store, prefix: string): Work<Listing> {
  const most = store.limits['listed-series'];
  const paths: string[] = [];
  for (const { level, name, kind } of yield* matchPattern(store, `${prefix}*`)) {
    if (paths.length > most) break;
    const child = kind === 'level' ? level.children.get(name) : undefined;
    if (child) yield* listSeries(child, paths, most + 1);
    if (kind === 'series') paths.push(level.pathTo(name));
    yield;
  }
  return { paths: paths.slice(0, most), isCut: paths.length > most };
}

function* matchPattern(store: Store, text: string): Work<Match[]> {
  const pattern = yield* Pattern.parse(text, store.limits);
  return pattern ? yield* findMatches(store.root, pattern) : [];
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
