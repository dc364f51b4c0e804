// Asking for what selectors match, in as few partitions as will do. `reach.ts` says what a guess is.
import { isUnavailable } from '../../base/errors.js';
import type { Work } from '../../base/work.js';
import type { Path } from '../../query/selectors.js';
import type { Holders, Procedure } from './procedure.js';
import { EVERYWHERE, type Reach } from './reach.js';

export interface Search<Question> {
  readonly reach: Reach;
  readonly question: (isNarrow: boolean) => Question;
}

export interface SearchResult<Item> {
  /** Where the items were looked for in the end. */
  readonly reach: Reach;
  readonly items: Item[];
}

export function* search<Question, Item extends { readonly segments: Path }>(
  holders: Holders,
  procedure: Procedure<Question, Item>,
  position: number,
  searches: readonly Search<Question>[],
): Work<SearchResult<Item>[]> {
  function* ask(list: readonly Search<Question>[]): Work<SearchResult<Item>[]> {
    const asked = list.map(({ reach: { partitions, isNarrow }, question }) => {
      return { partitions, question: question(isNarrow) };
    });
    const lists = yield* holders.ask(procedure, position, asked);
    return lists.map((items, index) => ({ reach: list[index]!.reach, items }));
  }

  let results: SearchResult<Item>[];
  try {
    results = yield* ask(searches);
  } catch (error) {
    if (!isUnavailable(error)) throw error;
    const missing = yield* findMissingGuesses(holders, position, searches);
    if (missing.size === 0) throw error;
    results = yield* ask(searches.map((one) => ({ ...one, reach: without(one.reach, missing) })));
  }

  const wrong: number[] = [];
  for (const [index, result] of results.entries()) {
    if (result.reach.guesses.length > 0 && !(yield* bearsOutGuesses(result))) wrong.push(index);
  }
  const widened = yield* ask(wrong.map((index) => ({ ...searches[index]!, reach: EVERYWHERE })));
  for (const [at, index] of wrong.entries()) results[index] = widened[at]!;
  return results;
}

/** The partitions that are out of reach, among those that a selector may turn out not to need. */
function* findMissingGuesses(
  holders: Holders,
  position: number,
  searches: readonly Search<unknown>[],
): Work<Set<number>> {
  const guessed = new Set<number>();
  for (const { reach } of searches) {
    if (reach.guesses.length > 0) for (const partition of reach.partitions) guessed.add(partition);
    yield;
  }
  const reachable = new Set(yield* holders.findReachable([...guessed], position));
  return new Set([...guessed].filter((partition) => !reachable.has(partition)));
}

function without(reach: Reach, missing: ReadonlySet<number>): Reach {
  const { partitions, certain } = reach;
  return {
    ...reach,
    partitions: partitions.filter((one) => !missing.has(one) || certain.includes(one)),
  };
}

function* bearsOutGuesses({
  reach,
  items,
}: SearchResult<{ readonly segments: Path }>): Work<boolean> {
  const open = new Set(reach.guesses);
  for (const { segments } of items) {
    let text: string | undefined;
    for (const name of segments)
      open.delete((text = text === undefined ? name : `${text}.${name}`));
    if (open.size === 0) return true;
    yield;
  }
  return false;
}
