import { RUN_LENGTH } from '../base/columns.js';
import { ALL_TIME, type Period } from '../base/time.js';
import type { Work } from '../base/work.js';
import { layerSpans, oldestSecOf, scanCells } from '../store/reading.js';
import type { Series } from '../store/series.js';
import { ownStep } from './own-step.js';
import { readEndSample } from './raw/samples.js';

const ENDS = ['oldest', 'newest'] as const;
/** The first cell is nearly always filled, so the search starts with a few. */
const FIRST_CELLS = 16;

/** From the oldest sample that any of the series still holds to the newest. */
export function* heldPeriod(sourceSeries: readonly Series[]): Work<Period | undefined> {
  const period = { start: Infinity, end: -Infinity };
  for (const series of sourceSeries) {
    const oldestSec = yield* oldestCell(series, period.start);
    if (series.isDropped) continue;
    period.start = Math.min(period.start, oldestSec);
    period.end = Math.max(period.end, series.newestSec);
    const cadence = series.scheme.isRaw ? (yield* ownStep(series, ALL_TIME)).cadence : undefined;
    // The first and the last sample can count at ticks that lie just outside of their own times.
    for (const end of cadence ? ENDS : []) {
      const sample = yield* readEndSample(series, end, cadence!);
      for (const timeMs of sample ? [sample.timeMs, sample.alignedMs] : []) {
        period.start = Math.min(period.start, Math.floor(timeMs / 1000));
        period.end = Math.max(period.end, Math.floor(timeMs / 1000));
      }
    }
    yield;
  }
  return period.start <= period.end ? period : undefined;
}

/**
 * The time of the oldest filled cell, if that is before `beforeSec`. A long layer can be all but empty,
 * so the search pauses, and then goes on in the spans as they are.
 */
function* oldestCell(series: Series, beforeSec: number): Work<number> {
  for (let fromSec = -Infinity, count = FIRST_CELLS; !series.isDropped; count = RUN_LENGTH) {
    const span = layerSpans(series, -Infinity).find(({ endSec }) => endSec > fromSec);
    if (span === undefined) return series.newestSec;
    const { stepSec, startSec, endSec } = span;
    const first = Math.floor(Math.max(startSec, fromSec) / stepSec);
    if (first * stepSec >= beforeSec) return Infinity;
    const last = Math.min(first + count, Math.ceil(endSec / stepSec)) - 1;
    let foundSec = Infinity;
    yield* scanCells(series, span, first, last, ({ columns, length, startSec: runSec }) => {
      const cell = columns.values.subarray(0, length).findIndex((value) => !Number.isNaN(value));
      if (cell >= 0) foundSec = runSec + cell * stepSec;
      return cell < 0;
    });
    if (foundSec < Infinity) return Math.max(foundSec, oldestSecOf(series));
    fromSec = Math.min((last + 1) * stepSec, endSec);
  }
  return Infinity;
}
