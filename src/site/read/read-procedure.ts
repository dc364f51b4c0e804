// The reads of a selected series. Each gives a list of numbers, so that all kinds travel alike.
import { z } from 'zod';
import type { Limits } from '../../base/limits.js';
import { holdArrays, releaseArrays } from '../../base/memory-meter.js';
import type { Period } from '../../base/time.js';
import { collectWarnings } from '../../base/warnings.js';
import type { Work } from '../../base/work.js';
import { heldPeriod } from '../../engine/held-period.js';
import { readRows, readStatistics } from '../../engine/read.js';
import { LocalPart } from '../../engine/roll-up/local-part.js';
import { RollUp } from '../../engine/roll-up/roll-up.js';
import { sourceOf } from '../../engine/select.js';
import type { Source } from '../../engine/source.js';
import { FUNCTIONS } from '../../query/consolidation.js';
import { STATISTICS } from '../../query/descriptions.js';
import { Grid } from '../../query/grid.js';
import { anyNumberShape, doublesShape } from '../wire.js';
import { originShape } from './found.js';
import type { LocalShare } from './local-share.js';
import { findChildren } from './part-procedures.js';
import { defineProcedure } from './procedure.js';
import * as shapes from './shapes.js';

const gridShape = z.object({
  period: shapes.period,
  stepSec: shapes.step,
  startSec: z.int(),
  rowCount: shapes.step,
});

const readShape = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('rows'), grid: gridShape, func: z.enum(FUNCTIONS) }),
  z.object({ kind: z.literal('rises'), grid: gridShape, options: shapes.riseOptions }),
  // These give `STATISTICS`, a time and a value, and a start and an end.
  z.object({ kind: z.literal('statistics'), period: shapes.period }),
  z.object({ kind: z.literal('last-before'), timeSec: anyNumberShape }),
  z.object({ kind: z.literal('held') }),
]);

/** A series, or a roll-up that lies in one partition. Any holder can open it from this alone. */
const addressShape = z.union([
  z.object({ path: shapes.names, period: shapes.period }),
  z.object({ origin: originShape, aggregation: shapes.aggregation }),
]);

export type Read = z.infer<typeof readShape>;
export type SeriesAddress = z.infer<typeof addressShape>;

export interface ReadResult {
  /** NaN where there is nothing. */
  readonly numbers: Float64Array;
  /** They belong to this series, and not to the one that it was fetched with. */
  readonly warnings: readonly string[];
}

export interface Readable {
  readonly source: Source;
  heldPeriod(): Work<Period | undefined>;
}

export const READ = defineProcedure({
  name: 'series',
  question: z.object({ address: addressShape, read: readShape }),
  item: z.object({ numbers: doublesShape, warnings: shapes.names }),
  *answer(share, { address, read }) {
    const bytes = Float64Array.BYTES_PER_ELEMENT * lengthOf(read);
    holdArrays(bytes);
    const result = yield* performRead(open(share, address), read, share.store.limits);
    releaseArrays(bytes);
    return [result];
  },
});

export function lengthOf(read: Read): number {
  if ('grid' in read) return read.grid.rowCount;
  return read.kind === 'statistics' ? STATISTICS.length : 2;
}

export function toPlainGrid({
  period,
  stepSec,
  startSec,
  rowCount,
}: Grid): z.infer<typeof gridShape> {
  return { period: { start: period.start, end: period.end }, stepSec, startSec, rowCount };
}

/** `opening` gives nothing for a series that has been deleted since it was selected. */
export function* performRead(
  opening: Work<Readable | undefined>,
  read: Read,
  limits: Limits,
): Work<ReadResult> {
  const warnings: string[] = [];
  const readable = yield* collectWarnings(opening, warnings);
  const numbers =
    readable && (yield* collectWarnings(readNumbers(readable, read, limits), warnings));
  const length = 'grid' in read ? gridOf(read, limits).rowCount : lengthOf(read);
  return { numbers: numbers ?? new Float64Array(length).fill(NaN), warnings };
}

function* readNumbers(
  readable: Readable,
  read: Read,
  limits: Limits,
): Work<Float64Array | undefined> {
  const { source } = readable;
  switch (read.kind) {
    case 'rows':
      return yield* readRows(source, gridOf(read, limits), read.func);
    case 'rises':
      return source.readRises && (yield* source.readRises(gridOf(read, limits), read.options));
    case 'statistics': {
      const statistics = yield* readStatistics(source, read.period, limits);
      return Float64Array.from(STATISTICS, (name) => statistics[name]);
    }
    case 'last-before': {
      const sample = source.readLastBefore && (yield* source.readLastBefore(read.timeSec));
      return sample && Float64Array.of(sample.timeSec, sample.value);
    }
    case 'held': {
      const period = yield* readable.heldPeriod();
      return period && Float64Array.of(period.start, period.end);
    }
  }
}

function gridOf({ grid }: Extract<Read, { grid: unknown }>, limits: Limits): Grid {
  return new Grid(grid.period, grid.stepSec, limits, grid.startSec);
}

function* open(share: LocalShare, address: SeriesAddress): Work<Readable | undefined> {
  const { store } = share;
  if ('path' in address) {
    const series = store.find(address.path);
    if (series === undefined) return undefined;
    return {
      source: yield* sourceOf(series, address.period),
      heldPeriod: () => heldPeriod([series]),
    };
  }
  const { origin, aggregation } = address;
  const children = yield* findChildren(share, store, origin);
  if (children.length === 0) return undefined;
  const source = yield* RollUp.of(
    [new LocalPart(children, origin.period, store.rollUps)],
    aggregation,
    store.clock,
  );
  return { source, heldPeriod: () => heldPeriod(children) };
}
