// A share's answer to a selection.
import { z } from 'zod';
import { RingtreeError } from '../../base/errors.js';
import { holdObjects } from '../../base/memory-meter.js';
import type { Work } from '../../base/work.js';
import { segmentsOf } from '../../engine/match.js';
import { aggregationsOf } from '../../engine/roll-up/aggregation.js';
import {
  findSources,
  SeriesOpener,
  ticksOf,
  type OpenSeries,
  type Sources,
} from '../../engine/select.js';
import { tagsOf } from '../../engine/tags.js';
import type { Tree } from '../../engine/tree.js';
import type { SeriesInfo } from '../../query/descriptions.js';
import { ROLLUPS, type Path } from '../../query/selectors.js';
import type { Level } from '../../store/tree/level.js';
import { foundShape, originOf, type Found, type FoundPart, type FoundWhole } from './found.js';
import type { LocalShare } from './local-share.js';
import { comparePaths } from './order.js';
import { keyOfPart } from './part-procedures.js';
import { defineProcedure } from './procedure.js';
import * as shapes from './shapes.js';
import { pathOf } from './share-tree.js';

/** A description on the heap, and packed. */
const FOUND_BYTES = 800;

const questionShape = z.object({
  /** Tells its parts from those of other requests. */
  id: z.string(),
  selection: z.object({
    selector: shapes.selector,
    period: shapes.period,
    matchers: shapes.matchers.optional(),
    rollup: z.enum(ROLLUPS).optional(),
    splits: z.boolean().optional(),
    withHistory: z.boolean().optional(),
  }),
  /**
   * What becomes of a roll-up that is spread over partitions: it is left out, described as a part, or
   * split into its series.
   */
  spread: z.enum(['none', 'part', 'split']),
  hiders: shapes.listOf(shapes.names).optional(),
});

export type SelectQuestion = z.infer<typeof questionShape>;

export const SELECT = defineProcedure({
  name: 'select',
  question: questionShape,
  item: foundShape,
  *answer(share, question) {
    const tree = question.spread === 'none' ? share.store : yield* share.tree();
    const opener = new ShareOpener(share, tree, question);
    yield* opener.openAll();
    return opener.found;
  },
});

class ShareOpener extends SeriesOpener {
  readonly found: Found[] = [];
  private readonly dropCount: number;
  /** The path of the match that is being opened. */
  private match: Path = [];
  private hasFailed = false;

  constructor(
    private readonly share: LocalShare,
    tree: Tree,
    private readonly question: SelectQuestion,
  ) {
    super(tree, question.selection, share.tags, (info, open) => {
      holdObjects(FOUND_BYTES);
      this.found.push(toWhole(this.match, info, open));
    });
    this.dropCount = share.store.dropCount;
  }

  protected override *open(levels: readonly Level[], metric: string): Work {
    const [level] = levels;
    if (level === undefined || this.hasFailed) return;
    const segments = (this.match = segmentsOf(level, metric));
    if (!this.liesInOnePartition(level, metric)) {
      if (this.question.spread !== 'none') yield* this.openSpread(levels, metric);
      return;
    }
    try {
      if (this.share.scope.has(level)) yield* super.open(levels, metric);
    } catch (error) {
      if (!(error instanceof RingtreeError && error.code === 'ERR_NO_AGGREGATION')) throw error;
      this.found.push({ kind: 'mistake', segments, message: error.message });
      this.hasFailed = true;
    }
  }

  private liesInOnePartition(level: Level, metric: string): boolean {
    const { filter, question } = this;
    if ('levels' in question.selection.selector) return question.spread === 'none';
    if (!this.share.scope.isUpper(level)) return true;
    return level.series.has(metric) && (filter?.passes(level, metric) ?? true);
  }

  private *openSpread(levels: readonly Level[], metric: string): Work {
    const { selection, hiders, spread } = this.question;
    const level = levels[0]!;
    const filter = hiders ? yield* this.share.filterFor(selection.matchers, hiders) : this.filter;
    const sources = yield* findSources(this.store, levels, metric, filter);
    if (spread === 'split') {
      yield* this.openEach(sources?.all ?? []);
      return;
    }
    holdObjects(FOUND_BYTES);
    const children = sources && (yield* this.describeChildren(level, sources));
    this.found.push({
      kind: 'part',
      segments: this.match,
      tags: Object.entries(tagsOf(level, metric)),
      isLoneMatch: 'pattern' in selection.selector && level.series.has(metric),
      children,
    });
  }

  private *describeChildren(level: Level, sources: Sources): Work<FoundPart['children']> {
    const { share, question } = this;
    const { id, selection, hiders } = question;
    const { all: children, first, firstLevel } = sources;
    const key = keyOfPart(share, id, originOf(selection, this.match, hiders));
    const { description } = yield* share.data.parts.open(
      key,
      children,
      selection.period,
      this.dropCount,
    );
    if (children.length === 1) yield* this.openOne(first, level);
    return {
      description,
      aggregations: aggregationsOf(children),
      hiders: yield* share.findHiders(children),
      first: {
        top: pathOf(firstLevel),
        level: pathOf(first.level),
        ticks: ticksOf(first, selection.period),
      },
      only: children.length === 1 ? (this.found.pop() as FoundWhole) : undefined,
    };
  }
}

function toWhole(match: Path, info: SeriesInfo, open: OpenSeries): FoundWhole {
  const { unit, isFloat, isRaw, isIrregular, seriesCount, stepSec, ticks, spans, history } = info;
  const { aggregation } = open;
  const { level, metric } = open.sourceSeries[0]!;
  const stored = aggregation ? match : segmentsOf(level, metric);
  return {
    kind: 'whole',
    segments: match,
    stored: isSamePath(stored, match) ? undefined : stored,
    isSplit: !isSamePath(info.segments, match),
    tags: Object.entries(info.tags),
    aggregation,
    info: { unit, isFloat, isRaw, isIrregular, seriesCount, stepSec, ticks, spans, history },
  };
}

function isSamePath(a: Path, b: Path): boolean {
  return comparePaths(a, b) === 0;
}
