import type { CellRun } from '../base/columns.js';
import type { Limits } from '../base/limits.js';
import type { Period } from '../base/time.js';
import type { Work } from '../base/work.js';
import type { Source } from '../engine/source.js';
import { aggregateRows, countSamples, FOLDS } from './consolidation.js';
import { readHeld, type Curve } from './expressions/curve.js';

export const STATISTICS = ['last', 'min', 'max', 'avg'] as const;

/** NaN without any sample. */
export type Statistics = Record<(typeof STATISTICS)[number], number>;

/** Of every cell that the period touches, whatever the step of a graph would be. */
export function* readStatistics(source: Source, { start, end }: Period): Work<Statistics> {
  const found = { last: NaN, min: NaN, max: NaN, avg: NaN };
  let count = 0;
  const take = ({ columns, length }: CellRun): void => {
    for (const func of STATISTICS) found[func] = FOLDS[func](found[func], columns, 0, length);
    count += countSamples(columns, 0, length);
  };
  for (const span of yield* source.spans(start)) {
    if (span.endSec <= start) continue;
    const first = Math.floor(Math.max(start, span.startSec) / span.stepSec);
    const last = Math.ceil(Math.min(end + 1, span.endSec) / span.stepSec) - 1;
    yield* source.scan(span, first, last, take, 'avg');
  }
  return { ...found, avg: found.avg / count };
}

export function* statisticsOfCurve(curve: Curve, period: Period, limits: Limits): Work<Statistics> {
  if (curve.source) return yield* readStatistics(curve.source, period);
  const found = { last: NaN, min: NaN, max: NaN, avg: NaN };
  for (const func of STATISTICS) {
    const rows = yield* readHeld(curve, period, limits, func);
    if (rows) found[func] = yield* aggregateRows(func, rows.values);
  }
  return found;
}
