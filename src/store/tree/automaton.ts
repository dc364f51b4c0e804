// A pattern is a nondeterministic automaton whose alternatives share their beginnings. Matching
// visits each state at most once for each position in a name, so nothing backtracks, and a list of
// ten thousand hosts costs one map look-up.

/** `?`, `[0-3]` or `[!ab]`. */
export interface CharacterSet {
  /** Pairs of code points, both included. */
  readonly ranges: readonly (readonly [number, number])[];
  readonly isNegated: boolean;
}

export class State {
  texts: Map<string, State> | undefined;
  textLengths: number[] | undefined;
  sets: [CharacterSet, State][] | undefined;
  star: State | undefined;
  /** Reached without reading anything: the ends of groups. */
  joins: Set<State> | undefined;
  /** After `.`, which ends a segment. */
  dot: State | undefined;
  /** After `\.`, which ends a segment or is a dot within one. */
  softDot: State | undefined;
  isEnd = false;
  /** The last position of any match at which this state was visited. */
  visit = 0;

  /** A star's state stays where it is on any character. */
  constructor(readonly isStar = false) {}

  afterText(text: string): State {
    this.texts ??= new Map();
    this.textLengths ??= [];
    let next = this.texts.get(text);
    if (next === undefined) this.texts.set(text, (next = new State()));
    if (!this.textLengths.includes(text.length)) this.textLengths.push(text.length);
    return next;
  }

  afterSet(set: CharacterSet): State {
    const next = new State();
    (this.sets ??= []).push([set, next]);
    return next;
  }
}

/** How a pattern can go on after one whole segment. */
export interface Exits {
  isEnd: boolean;
  readonly afterDot: State[];
  readonly afterSoftDot: State[];
}

let visits = 0;

/** Matches one name. Without `wildcards`, only what the pattern spells out counts. */
export function matchSegment(
  starts: readonly State[],
  name: string,
  wildcards: boolean,
): Exits | undefined {
  const waiting: (State[] | undefined)[] = [[...starts]];
  const reach = (state: State, at: number): number => (waiting[at] ??= []).push(state);
  const exits: Exits = { isEnd: false, afterDot: [], afterSoftDot: [] };

  for (let at = 0; at < waiting.length; at++) {
    const states = waiting[at];
    if (states === undefined) continue;
    const visit = ++visits;
    const codePoint = name.codePointAt(at);
    for (let state = states.pop(); state; state = states.pop()) {
      if (state.visit === visit) continue;
      state.visit = visit;
      for (const join of state.joins ?? []) states.push(join);
      if (wildcards && state.star) states.push(state.star);

      if (codePoint === undefined) {
        exits.isEnd ||= state.isEnd;
        if (state.dot) exits.afterDot.push(state.dot);
        if (state.softDot) exits.afterSoftDot.push(state.softDot);
        continue;
      }
      for (const length of state.textLengths ?? []) {
        const next = at + length <= name.length && state.texts!.get(name.slice(at, at + length));
        if (next) reach(next, at + length);
      }
      if (state.softDot && name[at] === '.') reach(state.softDot, at + 1);
      if (!wildcards) continue;
      const after = at + (codePoint > 0xffff ? 2 : 1);
      if (state.isStar) reach(state, after);
      for (const [set, next] of state.sets ?? []) if (contains(set, codePoint)) reach(next, after);
    }
  }
  return exits.isEnd || exits.afterDot.length + exits.afterSoftDot.length > 0 ? exits : undefined;
}

function contains(set: CharacterSet, codePoint: number): boolean {
  return set.ranges.some(([low, high]) => codePoint >= low && codePoint <= high) !== set.isNegated;
}

/**
 * Every name that the next segment can be, so that a level need not be searched. Returns nothing
 * if the segment has a wildcard, or if listing would take more than `budget` steps.
 */
export function spellSegment(starts: readonly State[], budget: number): Set<string> | undefined {
  const names = new Set<string>();
  const open = starts.map((state): [State, string] => [state, '']);
  for (let entry = open.pop(); entry; entry = open.pop()) {
    const [state, text] = entry;
    budget -= 1 + (state.texts?.size ?? 0) + (state.joins?.size ?? 0);
    if (state.star || state.sets || budget < 0) return undefined;
    if (state.isEnd || state.dot || state.softDot) names.add(text);
    if (state.softDot) open.push([state.softDot, `${text}.`]);
    for (const join of state.joins ?? []) open.push([join, text]);
    for (const [more, next] of state.texts ?? []) open.push([next, text + more]);
  }
  return names;
}
