import type { Work } from '../../base/work.js';
import { matchSegment, spellSegment, type Exits, type State } from '../../paths/automaton.js';
import { sortNatural } from '../../paths/natural-order.js';
import type { Pattern } from '../../paths/pattern.js';
import type { Series } from '../series.js';
import type { Level } from './level.js';

/** Spelling names out cannot pause, so past this a level is searched instead. */
const MAX_SPELLING_STEPS = 20_000;

/** Something named `name` in `level`. One name can be both a level and a metric. */
export interface Match {
  readonly level: Level;
  readonly name: string;
  readonly kind: 'level' | 'series' | 'roll-up';
}

/** Where the pattern stands on entering a level. */
interface Entry {
  readonly afterDot: readonly State[];
  readonly afterSoftDot: readonly State[];
  /** The levels above that were left through `\.` alone, each with the text read since. */
  readonly splits: readonly { level: Level; text: string }[];
}

/**
 * Everything beneath each of the levels that the pattern matches, in natural order. A roll-up must be
 * named without wildcards, unless `withRollUps` is set.
 */
export function* findMatches(
  roots: readonly Level[],
  pattern: Pattern,
  withRollUps = false,
): Work<Match[]> {
  const matches: Match[] = [];
  for (const root of roots) {
    yield* walk(
      root,
      { afterDot: [pattern.start], afterSoftDot: [], splits: [] },
      withRollUps,
      matches,
    );
    yield;
  }
  return matches;
}

/** The fast path for `findMatches`, with a pattern that is only a path. */
export function findAtPath(root: Level, path: readonly string[]): Match[] {
  const [level, name] = [root.descend(path, path.length - 1), path.at(-1)!];
  if (level === undefined) return [];
  const matches: Match[] = [];
  if (level.reaches(name))
    matches.push({ level, name, kind: level.series.has(name) ? 'series' : 'roll-up' });
  if (level.children.has(name)) matches.push({ level, name, kind: 'level' });
  return matches;
}

function* walk(level: Level, entry: Entry, withRollUps: boolean, matches: Match[]): Work {
  const allStates = [...entry.afterDot, ...entry.afterSoftDot];
  const statesFor = (name: string): readonly State[] =>
    isInsideSegment(entry, name) ? entry.afterDot : allStates;

  const found = new Map<string, Exits>();
  for (const name of candidates(level, allStates)) {
    const exits = matchSegment(statesFor(name), name, true);
    if (exits) found.set(name, exits);
    yield;
  }

  for (const name of yield* sortNatural([...found.keys()])) {
    const { isEnd, afterDot, afterSoftDot } = found.get(name)!;
    const child = level.children.get(name);
    if (isEnd && level.series.has(name)) {
      matches.push({ level, name, kind: 'series' });
    } else if (
      isEnd &&
      level.reaches(name) &&
      matchSegment(statesFor(name), name, withRollUps)?.isEnd
    ) {
      matches.push({ level, name, kind: 'roll-up' });
    }
    if (isEnd && child) matches.push({ level, name, kind: 'level' });
    if (child && afterDot.length + afterSoftDot.length > 0) {
      const splits = afterSoftDot.length === 0 ? [] : [...entry.splits, { level, text: '' }];
      const longer = splits.map((split) => ({ ...split, text: `${split.text}${name}.` }));
      yield* walk(child, { afterDot, afterSoftDot, splits: longer }, withRollUps, matches);
    }
    yield;
  }
}

/** `a\.b` separates `a` from `b` only where nothing is named `a.b`. */
function isInsideSegment(entry: Entry, name: string): boolean {
  return entry.splits.some(({ level, text }) => has(level, text + name));
}

/** The names worth matching: those spelled out, if that is less work than trying all. */
function* candidates(level: Level, states: readonly State[]): Generator<string, void, undefined> {
  const { children, series, metricsBeneath } = level;
  const size = children.size + series.size + metricsBeneath.size;
  const spelled = spellSegment(states, Math.min(16 + 4 * size, MAX_SPELLING_STEPS));
  if (spelled) {
    for (const name of spelled) if (has(level, name)) yield name;
    return;
  }
  yield* children.keys();
  yield* series.keys();
  yield* metricsBeneath.keys();
}

function has(level: Level, name: string): boolean {
  return level.children.has(name) || level.reaches(name);
}

/** The series at and beneath a level, in natural order. Yields `undefined` too, so that the caller can pause. */
export function* seriesInOrder(level: Level): Generator<Series | undefined, void, undefined> {
  const { children, series } = level;
  const names = yield* sortNatural([...series.keys()].concat([...children.keys()]));
  for (const [index, name] of names.entries()) {
    if (name === names[index - 1]) continue;
    yield series.get(name);
    const child = children.get(name);
    if (child) yield* seriesInOrder(child);
  }
}

/** Each series once, also where several matches cover it. */
export function* seriesBeneath(matches: readonly Match[]): Work<Set<Series>> {
  const found = new Set<Series>();
  for (const { level, name, kind } of matches) {
    const top = kind === 'level' ? level.children.get(name) : level;
    if (top === undefined) continue;
    for (const series of kind === 'series' ? [level.seriesNamed(name)] : seriesInOrder(top)) {
      if (series && (kind === 'level' || series.metric === name)) found.add(series);
      yield;
    }
  }
  return found;
}
