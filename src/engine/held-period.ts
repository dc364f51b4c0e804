import { ALL_TIME, type Period } from '../base/time.js';
import type { Work } from '../base/work.js';
import { PIECE_ROWS } from '../query/pieces.js';
import { countSamples, layerSpans, nextFilled, sampleTimeMs } from '../store/reading.js';
import type { Series } from '../store/series.js';
import { ownStep } from './own-step.js';
import { alignedTimeMs } from './raw/samples.js';

/** From the oldest sample that any of the series still holds to the newest. */
export function* heldPeriod(sourceSeries: readonly Series[]): Work<Period | undefined> {
  const period = { start: Infinity, end: -Infinity };
  for (const series of sourceSeries) {
    const oldestSec = yield* oldestHeld(series);
    if (series.isDropped) continue;
    period.start = Math.min(period.start, oldestSec);
    period.end = Math.max(period.end, series.newestSec);
    const count = series.scheme.isRaw ? countSamples(series) : 0;
    // The first and the last sample can count at ticks that lie just outside of their own times.
    const cadence = count > 0 ? ownStep(series, ALL_TIME).cadence : undefined;
    for (const index of cadence ? [0, count - 1] : []) {
      for (const timeMs of [sampleTimeMs(series, index), alignedTimeMs(series, index, cadence!)]) {
        period.start = Math.min(period.start, Math.floor(timeMs / 1000));
        period.end = Math.max(period.end, Math.floor(timeMs / 1000));
      }
    }
    yield;
  }
  return period.start <= period.end ? period : undefined;
}

/** A long layer can be all but empty, so the search pauses, and then goes on in the spans as they are. */
function* oldestHeld(series: Series): Work<number> {
  for (let fromSec = -Infinity; !series.isDropped;) {
    const span = layerSpans(series, -Infinity).find(({ endSec }) => endSec > fromSec);
    if (span === undefined) return series.newestSec;
    const { layer, stepSec, startSec, endSec } = span;
    const first = Math.floor(Math.max(startSec, fromSec) / stepSec);
    const last = Math.min(first + PIECE_ROWS, Math.ceil(endSec / stepSec)) - 1;
    const cell = nextFilled(series, layer, first, last);
    if (cell <= last) return Math.max(cell * stepSec, series.oldestSec);
    fromSec = Math.min(cell * stepSec, endSec);
    yield;
  }
  return Infinity;
}
