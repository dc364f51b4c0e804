// From what the shares find for a selection to the series that one store would give.
import { randomUUID } from 'node:crypto';
import { RingtreeError } from '../../base/errors.js';
import type { Limits } from '../../base/limits.js';
import { sortBy } from '../../base/sorting.js';
import type { Clock } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import { agreeOnAggregation, cannotCombine } from '../../engine/roll-up/aggregation.js';
import { describeNone, mergeDescription } from '../../engine/roll-up/description.js';
import { RollUp } from '../../engine/roll-up/roll-up.js';
import { describeSource } from '../../engine/select.js';
import { compareNatural } from '../../paths/natural-order.js';
import { formatPath, normalizeName } from '../../paths/path.js';
import { each } from '../../query/expressions/curve.js';
import type { Path, Selection, Selector } from '../../query/selectors.js';
import { partitionOf, type Partitions } from '../partitions.js';
import { groupOf, originOf, type Found, type FoundPart, type FoundWhole } from './found.js';
import { compareByDepth, comparePaths } from './order.js';
import type { Holders } from './procedure.js';
import { ReachFinder } from './reach.js';
import type { SelectedSeries } from './read-ahead.js';
import { search, type Search } from './search.js';
import { SELECT, type SelectQuestion } from './select-procedure.js';
import { SpreadPart } from './spread-part.js';
import { together } from '../together.js';

/** How many spread roll-ups of a request go through their stages at once. */
const MAX_OPEN_ROLL_UPS = 16;

/** A match's series, or why its roll-up cannot be combined. */
export type Outcome = readonly SelectedSeries[] | RingtreeError;

interface Surroundings {
  readonly holders: Holders;
  readonly position: number;
  readonly limits: Limits;
  readonly clock: Clock;
}

/** For each selection, the outcomes of its matches in order. */
export function* selectAll(
  site: Surroundings,
  selections: readonly Selection[],
): Work<Outcome[][]> {
  const { holders, position, limits } = site;
  const request = randomUUID();
  const searches: Search<SelectQuestion>[] = [];
  for (const [index, selection] of selections.entries()) {
    const reach = yield* ReachFinder.find(
      selection.selector,
      holders.peers.depth,
      limits,
      'series',
    );
    const id = `${request} ${index}`;
    searches.push({
      reach,
      question: (isNarrow) => ({ id, selection, spread: isNarrow ? 'none' : 'part' }),
    });
  }

  const outcomes: Outcome[][] = [];
  const spread: Work[] = [];
  for (const [index, { reach, items }] of (yield* search(
    holders,
    SELECT,
    position,
    searches,
  )).entries()) {
    const merger = new Merger(site, searches[index]!.question(false), reach.partitions);
    const own: Outcome[] = [];
    function* fill(at: number, parts: readonly FoundPart[]): Work {
      own[at] = yield* merger.mergeParts(parts);
    }
    for (const found of yield* merger.groupByMatch(items)) {
      const parts = found.filter((one) => one.kind === 'part');
      // A level's own series hides what other shares have beneath that level.
      if (parts.length < found.length) own.push(yield* merger.mergeWholes(found));
      else spread.push(fill(own.push([]) - 1, parts));
    }
    outcomes.push(own);
    yield;
  }
  yield* together(spread, MAX_OPEN_ROLL_UPS);
  return outcomes;
}

/** Merges what the shares have found for one selection. */
class Merger {
  private readonly selection: Selection;

  constructor(
    private readonly site: Surroundings,
    private readonly question: SelectQuestion,
    private readonly partitions: Partitions,
  ) {
    this.selection = question.selection;
  }

  *groupByMatch(items: readonly Found[]): Work<(readonly Found[])[]> {
    if ('levels' in this.selection.selector) return items.length > 0 ? [items] : [];
    const groups: Found[][] = [];
    for (const item of yield* sortBy(items, (a, b) => comparePaths(a.segments, b.segments))) {
      const last = groups.at(-1);
      if (last && comparePaths(last[0]!.segments, item.segments) === 0) last.push(item);
      else groups.push([item]);
      yield;
    }
    return groups;
  }

  *mergeWholes(found: readonly Found[]): Work<Outcome> {
    const mistake = found.find((one) => one.kind === 'mistake');
    if (mistake) return new RingtreeError('ERR_NO_AGGREGATION', mistake.message);
    const wholes = found.filter((one) => one.kind === 'whole');
    const series = yield* each(wholes, (whole) => this.toSeries(whole));
    return yield* sortBy(series, (a, b) => compareNatural(a.info.path, b.info.path));
  }

  *mergeParts(found: readonly FoundPart[]): Work<Outcome> {
    const { selection, site } = this;
    const compareLevels = levelOrderOf(selection.selector);
    const { segments, tags } = found.reduce((first, part) =>
      compareLevels(part.segments.slice(0, -1), first.segments.slice(0, -1)) < 0 ? part : first,
    );
    const { parts, hiders } = yield* this.settle(segments, found);
    const shares = parts.flatMap(({ children }) => children ?? []);
    if (shares.length === 0) return [];
    const { only } = shares[0]!;
    if (shares.length === 1 && only) {
      return [this.toSeries({ ...only, segments, tags, stored: only.stored ?? only.segments })];
    }

    const description = describeNone();
    for (const share of shares) mergeDescription(description, share.description);
    const aggregations = shares.flatMap((share) => share.aggregations);
    const aggregation = agreeOnAggregation(aggregations, selection.rollup);
    if (aggregation === null) {
      if (selection.splits)
        return yield* this.mergeWholes(yield* this.askAgain(segments, 'split', hiders));
      return cannotCombine(segments, description.seriesCount, aggregations);
    }

    const { ticks } = shares
      .map(({ first }) => first)
      .reduce((a, b) =>
        (compareLevels(a.top, b.top) || compareByDepth(a.level, b.level)) <= 0 ? a : b,
      );
    const address = { id: this.question.id, origin: originOf(selection, segments, hiders) };
    const part = new SpreadPart(site.holders, site.position, this.partitions, address, description);
    const source = yield* RollUp.of([part], aggregation, site.clock);
    const info = yield* describeSource(
      source,
      { segments, tags: Object.fromEntries(tags), ticks },
      selection,
    );
    return [
      { info, period: selection.period, place: { source, heldPeriod: () => part.heldPeriod() } },
    ];
  }

  /** Asks again if the shares could not know by themselves which of their series are children. */
  private *settle(
    segments: Path,
    found: readonly FoundPart[],
  ): Work<{ parts: readonly FoundPart[]; hiders?: readonly Path[] }> {
    const partsOf = (items: readonly Found[]): FoundPart[] =>
      items.filter((one) => one.kind === 'part');
    const hasLoneMatch = found.some(({ isLoneMatch }) => isLoneMatch);
    const parts = hasLoneMatch ? partsOf(yield* this.askAgain(segments, 'part')) : found;
    const hiders = parts.flatMap(({ children }) => children?.hiders ?? []);
    if (hiders.length === 0) return { parts };
    return { parts: partsOf(yield* this.askAgain(segments, 'part', hiders)), hiders };
  }

  private askAgain(
    segments: Path,
    spread: SelectQuestion['spread'],
    hiders?: readonly Path[],
  ): Work<Found[]> {
    const { holders, position } = this.site;
    const selection = { ...this.selection, selector: groupOf(this.selection, segments) };
    return holders.askOne(SELECT, position, this.partitions, {
      ...this.question,
      selection,
      spread,
      hiders,
    });
  }

  private toSeries(found: FoundWhole): SelectedSeries {
    const { selection } = this;
    const { period } = selection;
    const { aggregation, stored: path = found.segments } = found;
    const segments = found.isSplit ? path : found.segments;
    const tags = Object.fromEntries(found.tags);
    const address = aggregation
      ? { origin: originOf(selection, path), aggregation }
      : { path, period };
    return {
      info: { ...found.info, unit: found.info.unit, segments, path: formatPath(segments), tags },
      period,
      place: { partition: partitionOf(path.slice(0, -1), this.site.holders.peers.depth), address },
    };
  }
}

/** The order in which a group names its levels. */
function levelOrderOf(selector: Selector): (a: Path, b: Path) => number {
  return (a, b) => {
    const depth = a.findIndex((name, at) => name !== b[at]);
    const element = 'levels' in selector ? selector.levels[depth] : undefined;
    if (element === undefined || typeof element === 'string') return comparePaths(a, b);
    const rankOf = (path: Path): number =>
      element.findIndex((name) => normalizeName(name) === path[depth]);
    return rankOf(a) - rankOf(b);
  };
}
