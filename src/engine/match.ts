// From a selector to the levels and names in the store's tree that it stands for.
import { holdObjects } from '../base/memory-meter.js';
import type { Work } from '../base/work.js';
import type { Path, PatternSelector } from '../query/selectors.js';
import { trimTarget, withPattern } from '../query/typed-patterns.js';
import type { Level } from '../store/tree/level.js';
import { findAtPath, findMatches, type Match } from '../store/tree/match.js';
import { chooseLevels } from './level-choices.js';
import type { Tree } from './tree.js';

/** A match, and the node and the printed path that a listing makes of it. */
const MATCH_BYTES = 300;
/** The fast path takes short paths that have nothing to escape or to normalize. */
const PLAIN_PATH = /^(?=.{1,512}$)[\w-]+(?:\.[\w-]+)*$/;

/** In natural order. A half-typed pattern has no match. */
export function* matchSelector(store: Tree, selector: PatternSelector): Work<Match[]> {
  const { pattern, dialect, beneath } = selector;
  const levels = beneath?.length ? yield* chooseLevels(store, beneath) : [store.root];
  if (dialect === 'glob') return yield* matchPattern(store, pattern, levels, selector);
  const text = trimTarget(store.limits, pattern);
  const matches = yield* matchPattern(store, text, levels, selector);
  // A printed path that was a Grafana variable's value comes back with its escapes escaped.
  if (matches.length > 0 || !text.includes('\\\\\\')) return matches;
  return yield* matchPattern(store, text.replaceAll('\\\\\\', '\\'), levels, selector);
}

export function* matchPattern(
  { limits }: Tree,
  text: string,
  levels: readonly Level[],
  { dialect = 'escaped', withRollUps = false }: Partial<PatternSelector> = {},
): Work<Match[]> {
  const [level] = levels;
  if (level && levels.length === 1 && dialect === 'escaped' && PLAIN_PATH.test(text)) {
    holdObjects(MATCH_BYTES);
    return findAtPath(level, text.split('.'));
  }
  const matches = yield* withPattern(limits, text, dialect, (found) =>
    findMatches(levels, found, withRollUps),
  );
  holdObjects(MATCH_BYTES * (matches?.length ?? 0));
  return matches ?? [];
}

/** The level at a path, or those that a pattern matches. */
export function* matchLevels(store: Tree, within: Path | PatternSelector): Work<Level[]> {
  if (!('pattern' in within)) return [store.root.descend(within) ?? []].flat();
  const levels: Level[] = [];
  for (const { level, name, kind } of yield* matchSelector(store, within)) {
    const child = kind === 'level' ? level.children.get(name) : undefined;
    if (child) levels.push(child);
    yield;
  }
  return levels;
}

/** The level in which a path's last segment is a name. */
export function levelOf({ root }: Tree, path: Path): Level | undefined {
  let level: Level | undefined = root;
  for (let depth = 0; depth < path.length - 1; depth++) level = level?.children.get(path[depth]!);
  return level;
}

/** Whether a path can be read, directly or as a roll-up. */
export function kindOf(store: Tree, path: Path): 'series' | 'roll-up' | undefined {
  const [level, metric] = [levelOf(store, path), path.at(-1)!];
  if (!level?.reaches(metric)) return undefined;
  return level.series.has(metric) ? 'series' : 'roll-up';
}

export function segmentsOf(level: Level, name: string): string[] {
  const segments = level.lineage.map((above) => above.name);
  segments.push(name);
  return segments;
}
