// Reads what a series has in the disk tier as cells, as if they were still in a ring.
import { valueColumns, type CellRun, type RangeMs, type Span } from '../../base/columns.js';
import type { Work } from '../../base/work.js';
import { applyModifier } from '../modifiers.js';
import type { Series } from '../series.js';
import type { DiskExtent } from './extent.js';

/** An array for finest cells that no read is using. A roll-up would make one for each child. */
let spare: Float64Array | undefined;

/**
 * Hands over `length` finest cells, from their samples within the range. A cell has several only if
 * it was narrower when they were sealed. Returns what `take` does.
 */
export function* takeSealedCells(
  series: Series,
  extent: DiskExtent<Series>,
  [first, length]: readonly [number, number],
  range: RangeMs,
  take: (run: CellRun) => unknown,
): Work<boolean> {
  const { stepSec, modifier } = series.scheme;
  const [stepMs, startMs] = [stepSec * 1000, first * stepSec * 1000];
  const cells = spare && spare.length >= length ? spare : new Float64Array(length);
  spare = undefined;
  cells.fill(NaN, 0, length);
  yield* extent.tier.scanSamples(series, range, ({ timesMs, values }) => {
    const count = values.length;
    const offset = (timesMs[0]! - startMs) / stepMs;
    // The fast path, for a run with no gaps.
    if (Number.isInteger(offset) && isEvenlySpaced(timesMs, stepMs)) {
      cells.set(values, offset);
      return true;
    }
    for (let at = 0; at < count; at++) {
      const cell = Math.floor((timesMs[at]! - startMs) / stepMs);
      cells[cell] = applyModifier(modifier, cells[cell]!, values[at]!);
    }
    return true;
  });
  const result = take({ startSec: first * stepSec, stepSec, length, columns: valueColumns(cells) });
  spare = cells;
  return result !== false;
}

/** Reads `length` cells of a span of summaries. Samples that are still there count towards them. */
export function* readSummaryCells(
  series: Series,
  extent: DiskExtent<Series>,
  { stepSec, startSec, endSec }: Span,
  [first, length]: readonly [number, number],
): Work<CellRun> {
  const stepMs = stepSec * 1000;
  const fromMs = Math.max(first * stepMs, startSec * 1000);
  const toMs = Math.min((first + length) * stepMs, endSec * 1000, extent.summarizedToMs);
  const empty = (): Float64Array => new Float64Array(length).fill(NaN);
  const [mins, maxs, sums, counts] = [empty(), empty(), empty(), new Float64Array(length)];
  const add = (timeMs: number, count: number, sum: number, min: number, max: number): void => {
    if (timeMs < fromMs || timeMs >= toMs) return;
    const cell = Math.floor(timeMs / stepMs) - first;
    sums[cell] = applyModifier('sum', sums[cell]!, sum);
    mins[cell] = applyModifier('min', mins[cell]!, min);
    maxs[cell] = applyModifier('max', maxs[cell]!, max);
    counts[cell]! += count;
  };
  // A block that is rewritten between the two scans would move samples from the one to the other.
  for (let generation = NaN; generation !== extent.tier.generation;) {
    generation = extent.tier.generation;
    for (const column of [mins, maxs, sums]) column.fill(NaN);
    counts.fill(0);
    yield* extent.tier.scanSummaries(series, { fromMs, toMs }, (run) => {
      for (const [at, timeMs] of run.timesMs.entries()) {
        add(timeMs, run.counts[at]!, run.sums[at]!, run.mins[at]!, run.maxs[at]!);
      }
    });
    yield* extent.tier.scanSamples(series, { fromMs, toMs }, ({ timesMs, values }) => {
      for (const [at, value] of values.entries()) add(timesMs[at]!, 1, value, value, value);
      return true;
    });
  }
  const values = sums.map((sum, cell) => sum / counts[cell]!);
  return {
    startSec: first * stepSec,
    stepSec,
    length,
    columns: { values, mins, maxs, sums, counts },
  };
}

function isEvenlySpaced(timesMs: Float64Array, stepMs: number): boolean {
  for (let at = 1; at < timesMs.length; at++) {
    if (timesMs[at]! - timesMs[at - 1]! !== stepMs) return false;
  }
  return true;
}
