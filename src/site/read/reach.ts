// Which partitions a selector can touch.
//
// Often that is plain from its text. But in Graphite any dot may lie within a name, a builder's `core`
// may be a type, and `house.power` may be a series or a total. Strictly, such a selector can touch
// every partition. So those that it names are asked first, and the others only if those lack it.
import type { Limits } from '../../base/limits.js';
import type { Work } from '../../base/work.js';
import { normalizeName } from '../../paths/path.js';
import type { Dialect } from '../../paths/pattern.js';
import type {
  GroupSelector,
  LevelChoice,
  Path,
  PatternSelector,
  Selector,
} from '../../query/selectors.js';
import { trimTarget, withPattern } from '../../query/typed-patterns.js';
import { ALL_PARTITIONS, partitionOf, type Partitions } from '../partitions.js';
import { namesFrom, spell, type Spelling } from './spelling.js';

/** Past so many paths, all partitions are asked. */
const MAX_PATHS = 50_000;
const MAX_READINGS = 64;

/** What is wanted of a selector's matches. */
export type Wanted = 'series' | 'nodes' | 'levels';

export interface Reach {
  readonly partitions: Partitions;
  /** Whether only the matches count that each lie in one partition, with all that is beneath them. */
  readonly isNarrow: boolean;
  /** Those of the partitions that are needed however the selector is read. */
  readonly certain: Partitions;
  /** Beginnings of paths, joined by dots. If a match lacks for one, the selector reaches everywhere. */
  readonly guesses: readonly string[];
}

export const EVERYWHERE: Reach = {
  partitions: ALL_PARTITIONS,
  isNarrow: false,
  certain: ALL_PARTITIONS,
  guesses: [],
};

/** The partitions that have the level's series, and all that is beneath it. */
export function partitionsAt(level: Path, depth: number): Partitions {
  return level.length < depth ? ALL_PARTITIONS : [partitionOf(level, depth)];
}

/** Finds the reach of one selector. */
export class ReachFinder {
  private readonly certain = new Set<number>();
  private readonly possible = new Set<number>();
  private readonly guesses: string[] = [];

  private constructor(
    private readonly depth: number,
    private readonly limits: Limits,
    private readonly wanted: Wanted,
  ) {}

  static *find(selector: Selector, depth: number, limits: Limits, wanted: Wanted): Work<Reach> {
    const finder = new ReachFinder(depth, limits, wanted);
    if (!(yield* finder.add(selector))) return EVERYWHERE;
    const { certain, possible, guesses } = finder;
    const partitions = [...new Set([...certain, ...possible])];
    // A group's levels make one series together.
    const isNarrow = !('levels' in selector) || partitions.length <= 1;
    return { partitions, isNarrow, certain: [...certain], guesses };
  }

  /** This and the methods below return false if the selector can touch every partition. */
  private *add(selector: Selector): Work<boolean> {
    if ('levels' in selector) return yield* this.addGroup(selector);
    if ('path' in selector) {
      const { path: pieces } = selector;
      return this.addSpelling([], { pieces, areSoft: [], isWhole: true });
    }
    const { beneath = [] } = selector;
    const tops = yield* this.spellChoices(beneath.slice(0, this.depth));
    if (tops === undefined) return false;
    if (beneath.length < this.depth)
      return 'pattern' in selector && (yield* this.addPattern(tops, selector));
    for (const top of tops) {
      this.possible.add(partitionOf(top, this.depth));
      this.guesses.push(top.join('.'));
      yield;
    }
    return true;
  }

  private *addGroup({ levels }: GroupSelector): Work<boolean> {
    const first = levels.slice(0, this.depth);
    if (first.length < this.depth || first.includes('*')) return false;
    const paths = yield* combine(first.map((element) => [element].flat()));
    for (const path of paths ?? []) {
      this.certain.add(partitionOf(path.map(normalizeName), this.depth));
      yield;
    }
    return paths !== undefined;
  }

  private *addPattern(tops: readonly Path[], { pattern, dialect }: PatternSelector): Work<boolean> {
    const isGlob = dialect === 'glob';
    // The engine tries such a pattern in a second way.
    if (!isGlob && pattern.includes('\\\\\\')) return false;
    const count = this.depth - (tops[0]?.length ?? 0);
    // In a glob, most dots are soft. Elsewhere a soft dot was escaped, and is nearly always in a name.
    const isEnough = ({ areSoft }: Spelling): boolean =>
      areSoft.filter((isSoft) => isGlob || !isSoft).length >= count;
    const text = isGlob ? pattern : trimTarget(this.limits, pattern);
    const spellings = yield* this.spell(text, dialect ?? 'escaped', isEnough);
    if (spellings === undefined || tops.length * spellings.length > MAX_PATHS) return false;
    for (const top of tops) {
      for (const spelling of spellings) {
        if (!this.addSpelling(top, spelling)) return false;
        yield;
      }
    }
    return true;
  }

  private addSpelling(top: Path, spelling: Spelling): boolean {
    const { depth, wanted } = this;
    const { pieces, areSoft, isWhole } = spelling;
    const count = depth - top.length;
    const levelCount = isWhole && wanted !== 'levels' ? pieces.length - 1 : pieces.length;
    const isDeep = levelCount >= count;
    if (isDeep && top.length === 0 && !areSoft.slice(0, count).includes(true)) {
      this.certain.add(partitionOf(pieces, depth));
      return true;
    }
    // A series at an upper level hides the roll-up of its name, but not a level of that name.
    if (!isDeep && !(isWhole && wanted === 'series')) return false;
    if (pieces.length > this.limits.depth) return false;
    let readingCount = 0;
    for (const names of namesFrom(spelling, Math.min(count, Math.max(0, levelCount)), levelCount)) {
      if (++readingCount > MAX_READINGS) return false;
      this.possible.add(partitionOf([...top, ...names], depth));
    }
    this.guesses.push([...top, ...pieces].join('.'));
    return true;
  }

  /** The paths that the choices name, if their values are names. */
  private *spellChoices(choices: readonly LevelChoice[]): Work<Path[] | undefined> {
    const lists: string[][] = [];
    for (const values of choices) {
      const names: string[] = [];
      for (const value of values) {
        const spellings = yield* this.spell(trimTarget(this.limits, value), 'glob', () => false);
        if (!spellings?.length || !spellings.every(({ isWhole }) => isWhole)) return undefined;
        for (const { pieces } of spellings) names.push(pieces.join('.'));
        if (names.length > MAX_PATHS) return undefined;
      }
      if (names.length === 0) return undefined;
      lists.push(names);
    }
    return yield* combine(lists);
  }

  /** A half-typed pattern has no spelling. */
  private *spell(
    text: string,
    dialect: Dialect,
    isEnough: (spelling: Spelling) => boolean,
  ): Work<Spelling[] | undefined> {
    const result = yield* withPattern(this.limits, text, dialect, function* (pattern) {
      return { spellings: yield* spell(pattern, isEnough) };
    });
    return result ? result.spellings : [];
  }
}

/** Each path with one name from each list, unless those are too many. */
function* combine(lists: readonly (readonly string[])[]): Work<Path[] | undefined> {
  let paths: Path[] = [[]];
  for (const names of lists) {
    if (paths.length * names.length > MAX_PATHS) return undefined;
    paths = paths.flatMap((path) => names.map((name) => [...path, name]));
    yield;
  }
  return paths;
}
