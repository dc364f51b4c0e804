// The beginnings of a pattern that are spelled out, as `c.a` and `c.b` are in `c.{a,b}.*`.
import type { Work } from '../../base/work.js';
import type { State } from '../../paths/automaton.js';
import type { Pattern } from '../../paths/pattern.js';

/** A list of ten thousand hosts takes a fifth of these. */
const MAX_STEPS = 200_000;
const STEPS_BETWEEN_PAUSES = 256;

/** One way through a pattern, as far as it has been followed. */
export interface Spelling {
  /** The texts between its dots. Before a wildcard, the unfinished one is left out. */
  readonly pieces: readonly string[];
  /** For each piece, whether the dot after it may lie within a name. */
  readonly areSoft: readonly boolean[];
  /** Whether the last piece ends the pattern. */
  readonly isWhole: boolean;
}

/**
 * Follows each alternative to its end, to a wildcard, or to a dot after which `isEnough`. Returns
 * nothing if there are too many.
 */
export function* spell(
  { start }: Pattern,
  isEnough: (spelling: Spelling) => boolean,
): Work<Spelling[] | undefined> {
  const found: Spelling[] = [];
  const open: [State, Spelling, string][] = [
    [start, { pieces: [], areSoft: [], isWhole: false }, ''],
  ];
  let stepCount = 0;
  for (let entry = open.pop(); entry; entry = open.pop()) {
    const [state, before, text] = entry;
    if ((stepCount += 1 + (before.pieces.length >> 3)) > MAX_STEPS) return undefined;
    if (stepCount % STEPS_BETWEEN_PAUSES === 0 || before.pieces.length >= 8) yield;
    const extended = (isSoft: boolean, isWhole = false): Spelling => ({
      pieces: [...before.pieces, text],
      areSoft: [...before.areSoft, isSoft],
      isWhole,
    });
    if (state.star ?? state.any ?? state.sets) found.push(before);
    if (state.isEnd) found.push(extended(false, true));
    if (state.softDot) open.push([state.softDot, extended(true), '']);
    if (state.dot) {
      const spelling = extended(false);
      if (isEnough(spelling)) found.push(spelling);
      else open.push([state.dot, spelling, '']);
    }
    for (const join of state.joins ?? []) open.push([join, before, text]);
    if ((state.texts?.size ?? 0) > MAX_STEPS) return undefined;
    for (const more of state.texts?.values() ?? [])
      open.push([more.next, before, text + more.text]);
  }
  return found;
}

/** Each way to make `count` names from the first `end` pieces, which need not all be used. */
export function* namesFrom(
  spelling: Spelling,
  count: number,
  end: number,
  from = 0,
): Generator<string[], void, undefined> {
  if (count === 0) {
    yield [];
    return;
  }
  const { pieces, areSoft } = spelling;
  for (let to = from + 1; to + count - 1 <= end; to++) {
    const name = pieces.slice(from, to).join('.');
    for (const rest of namesFrom(spelling, count - 1, end, to)) yield [name, ...rest];
    if (!areSoft[to - 1]) return;
  }
}
