// A pattern is a nondeterministic automaton whose alternatives share their beginnings. Matching
// visits each state at most once for each position in a name, so nothing backtracks, and a list of
// ten thousand hosts costs one map look-up.

/** `[0-3]` or `[!ab]`, and the state after it. */
export interface CharacterSet {
  /** Pairs of code points, both included. */
  readonly ranges: [number, number][];
  readonly isNegated: boolean;
  readonly next: State;
}

/** A target of 1 MiB can have a million states, so one with a single edge needs no collection. */
export class State {
  /** After `*`. That state stays where it is on any character. */
  star: State | undefined = undefined;
  /** After `?`. */
  any: State | undefined = undefined;
  sets: CharacterSet[] | undefined = undefined;
  /** Reached without reading anything: the ends of groups. */
  joins: State[] | undefined = undefined;
  /** After `.`, which ends a segment. */
  dot: State | undefined = undefined;
  /** After `\.`, which ends a segment or is a dot within one. */
  softDot: State | undefined = undefined;
  texts: Text | TextTable | undefined = undefined;
  isEnd = false;
  /** The last position of any match at which this state was visited. */
  visit = 0;

  constructor(readonly isStar = false) {}

  /** Whether all that can follow is the end of the segment. */
  get endsSegment(): boolean {
    return !(this.texts ?? this.any ?? this.sets ?? this.joins ?? this.softDot);
  }

  afterText(text: string): State {
    if (this.texts === undefined) return (this.texts = new Text(text)).next;
    if (this.texts instanceof Text) this.texts = new TextTable(this.texts);
    return this.texts.add(text);
  }
}

type Reach = (state: State, at: number) => void;

/** The one literal text that leads on from a state. */
class Text {
  readonly next = new State();

  constructor(readonly text: string) {}

  get size(): number {
    return 1;
  }

  values(): Iterable<Text> {
    return [this];
  }

  follow(name: string, at: number, reach: Reach): void {
    if (name.startsWith(this.text, at)) reach(this.next, at + this.text.length);
  }
}

/** Any number of them. */
class TextTable {
  private readonly byText: Map<string, Text>;
  private readonly lengths: Set<number>;

  constructor(first: Text) {
    this.byText = new Map([[first.text, first]]);
    this.lengths = new Set([first.text.length]);
  }

  get size(): number {
    return this.byText.size;
  }

  values(): Iterable<Text> {
    return this.byText.values();
  }

  add(text: string): State {
    let entry = this.byText.get(text);
    if (entry === undefined) this.byText.set(text, (entry = new Text(text)));
    this.lengths.add(text.length);
    return entry.next;
  }

  follow(name: string, at: number, reach: Reach): void {
    for (const length of this.lengths) {
      const entry = at + length <= name.length && this.byText.get(name.slice(at, at + length));
      if (entry) reach(entry.next, at + length);
    }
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
  const reach: Reach = (state, at) => (waiting[at] ??= []).push(state);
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
      state.texts?.follow(name, at, reach);
      if (state.softDot && name[at] === '.') reach(state.softDot, at + 1);
      if (!wildcards) continue;
      const after = at + (codePoint > 0xffff ? 2 : 1);
      if (state.isStar) reach(state, state.endsSegment ? name.length : after);
      if (state.any) reach(state.any, after);
      for (const set of state.sets ?? []) if (contains(set, codePoint)) reach(set.next, after);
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
    budget -= 1 + (state.texts?.size ?? 0) + (state.joins?.length ?? 0) + (text.length >> 6);
    if (budget < 0 || (state.star ?? state.any ?? state.sets)) return undefined;
    if (state.isEnd || state.dot || state.softDot) names.add(text);
    if (state.softDot) open.push([state.softDot, `${text}.`]);
    for (const join of state.joins ?? []) open.push([join, text]);
    for (const more of state.texts?.values() ?? []) open.push([more.next, text + more.text]);
  }
  return names;
}
