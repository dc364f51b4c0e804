import type { CellRun } from '../../base/columns.js';
import type { RingSpan } from '../rings/layout.js';
import type { Summary } from '../rings/summary-ring.js';
import type { Series } from '../series.js';
import type { Storage } from '../storage-types.js';

/** Visits each filled cell of the spans, the oldest first. `visit` must not read other cells in runs. */
export function forEachFilled(
  series: Series,
  spans: readonly RingSpan[],
  visit: (run: CellRun, index: number, span: RingSpan) => void,
): void {
  for (const span of spans) {
    const { ring, stepSec, startSec, endSec } = span;
    for (const run of series.cells(ring, ring.cellAt(startSec), Math.ceil(endSec / stepSec) - 1)) {
      for (let index = 0; index < run.length; index++) {
        if (!Number.isNaN(run.columns.values[index])) visit(run, index, span);
      }
    }
  }
}

/** A cell of a run as a summary. A cell with one value is a summary of one sample. */
export function summaryAt({ columns }: CellRun, index: number): Summary {
  const { mins, maxs, sums, counts } = columns;
  return { min: mins[index]!, max: maxs[index]!, sum: sums[index]!, count: counts?.[index] ?? 1 };
}

/** The sum of several samples stays as it is, since they cannot be rounded one by one. */
export function roundSummary({ min, max, sum, count }: Summary, storage: Storage): Summary {
  const rounded = storage.round(min);
  return {
    min: rounded,
    max: storage.round(max),
    sum: count === 1 && sum === min ? rounded : sum,
    count,
  };
}

/** Values that have this summary: its minimum, its maximum, and the others all alike. */
export function valuesLike({ min, max, sum, count }: Summary, storage: Storage): number[] {
  const values = [min, max].slice(0, count).map((value) => storage.round(value));
  for (let rest = sum - min - max; values.length < count; rest -= values.at(-1)!) {
    values.push(storage.round(Math.min(Math.max(rest / (count - values.length), min), max)));
  }
  return values;
}
