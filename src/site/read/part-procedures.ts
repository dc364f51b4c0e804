// A share's part in the later stages of a roll-up that is spread over partitions.
import { z } from 'zod';
import { RUN_LENGTH } from '../../base/columns.js';
import type { Work } from '../../base/work.js';
import { describeActivity } from '../../engine/activity.js';
import { heldPeriod } from '../../engine/held-period.js';
import { levelOf } from '../../engine/match.js';
import {
  encodeCoverage,
  encodeTotals,
  isCoverage,
  isTotals,
} from '../../engine/roll-up/encoding.js';
import { findSources } from '../../engine/select.js';
import { findSourceSeries } from '../../engine/source-series.js';
import type { Tree } from '../../engine/tree.js';
import type { Series } from '../../store/series.js';
import { selectLevels } from '../../store/tree/select.js';
import { anyNumberShape, bytesShape } from '../wire.js';
import { originShape, type Origin } from './found.js';
import type { LocalShare } from './local-share.js';
import type { OpenPart } from './open-parts.js';
import { defineProcedure } from './procedure.js';
import * as shapes from './shapes.js';

const partShape = z.object({ id: z.string(), origin: originShape });
const totalsShape = bytesShape.refine(isTotals);

export type PartAddress = z.infer<typeof partShape>;

export const COVER = defineProcedure({
  name: 'cover',
  question: partShape.extend({ fromSec: anyNumberShape, baseSec: shapes.step }),
  item: bytesShape.refine(isCoverage),
  *answer(share, question) {
    const { part } = yield* openPart(share, question);
    return [encodeCoverage(yield* part.cover(question.fromSec, question.baseSec))];
  },
});

export const ADD = defineProcedure({
  name: 'add',
  question: partShape.extend({
    request: z.object({
      zone: shapes.span.extend({ isExact: z.boolean() }),
      startSec: z.int(),
      length: shapes.step.max(RUN_LENGTH),
      baseSec: shapes.step,
      sumsSamples: z.boolean(),
      period: shapes.period,
      hidesCutCells: z.boolean(),
    }),
  }),
  item: totalsShape,
  *answer(share, question) {
    const { part } = yield* openPart(share, question);
    return [encodeTotals(yield* part.add(question.request))];
  },
});

export const ADD_RISES = defineProcedure({
  name: 'add-rises',
  question: partShape.extend({
    request: shapes.riseOptions
      .extend({
        period: shapes.period,
        stepSec: shapes.step,
        phaseSec: z.int(),
        hidesLastIfPartial: z.boolean(),
      })
      .refine(({ period, stepSec }) => period.end - period.start < RUN_LENGTH * stepSec),
  }),
  item: totalsShape,
  *answer(share, question) {
    const { part } = yield* openPart(share, question);
    return [encodeTotals(yield* part.addRises(question.request))];
  },
});

export const HELD_PERIOD = defineProcedure({
  name: 'held',
  question: partShape,
  item: shapes.period,
  *answer(share, question) {
    const period = yield* heldPeriod((yield* openPart(share, question)).children);
    return period ? [period] : [];
  },
});

export type ActivityQuestion = z.infer<typeof DESCRIBE_ACTIVITY.question>;

export const DESCRIBE_ACTIVITY = defineProcedure({
  name: 'activity',
  question: z.object({
    path: shapes.names,
    atSec: anyNumberShape,
    maxSources: shapes.limit,
    hiders: shapes.listOf(shapes.names),
  }),
  item: z.object({
    activity: z.object({
      stepSec: anyNumberShape,
      isStepKnown: z.boolean(),
      isFrequent: z.boolean(),
      cellSec: anyNumberShape,
      lagSec: anyNumberShape,
      newestSec: anyNumberShape,
      arrivedSec: anyNumberShape,
      sources: z.array(z.object({ path: z.string(), newestSec: anyNumberShape })),
    }),
    hiders: shapes.listOf(shapes.names),
  }),
  *answer(share, { path, atSec, maxSources, hiders }) {
    const level = levelOf(yield* share.treeAt(path.slice(0, -1)), path);
    if (level === undefined) return [];
    const children = yield* findSourceSeries(
      level,
      path.at(-1)!,
      yield* share.filterFor([], hiders),
    );
    const activity = yield* describeActivity(children, atSec, maxSources);
    return [{ activity, hiders: yield* share.findHiders(children) }];
  },
});

export function keyOfPart({ partitions }: LocalShare, id: string, origin: Origin): string {
  return JSON.stringify([id, origin.levels, origin.metric, origin.hiders?.length, partitions]);
}

export function* findChildren(
  share: LocalShare,
  tree: Tree,
  origin: Origin,
): Work<readonly Series[]> {
  const filter = yield* share.filterFor(origin.matchers, origin.hiders);
  const levels = yield* selectLevels(tree.root, origin.levels);
  return (yield* findSources(tree, levels, origin.metric, filter))?.all ?? [];
}

function* openPart(share: LocalShare, { id, origin }: PartAddress): Work<OpenPart> {
  const { parts } = share.data;
  const key = keyOfPart(share, id, origin);
  const kept = yield* parts.get(key);
  if (kept) return kept;
  const { dropCount } = share.store;
  const children = yield* findChildren(share, yield* share.tree(), origin);
  return yield* parts.open(key, children, origin.period, dropCount);
}
