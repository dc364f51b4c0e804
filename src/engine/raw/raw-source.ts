import type { Span } from '../../base/columns.js';
import type { Period } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import type { AggregateFunction } from '../../query/consolidation.js';
import type { RiseOptions } from '../../query/counters.js';
import type { Sample } from '../../query/descriptions.js';
import type { Grid } from '../../query/grid.js';
import {
  countSamples,
  holdsFloats,
  indexOfSample,
  layerSpans,
  sampleTimeMs,
} from '../../store/reading.js';
import type { Series } from '../../store/series.js';
import { ownStep } from '../own-step.js';
import type { Rows } from '../rows.js';
import type { Source } from '../source.js';
import type { Cadence } from './cadence.js';
import { readRises } from './rises.js';
import { readAlignedSamples, readSamples, toRangeMs } from './samples.js';
import { lastSummaryBefore, takeSummaries, visitSummaries } from './summaries.js';

/** One series whose finest layer is raw. Its rows hold nothing from outside the grid's period. */
export class RawSource implements Source {
  readonly seriesCount = 1;
  readonly isRaw = true;
  readonly unit: string | undefined;
  readonly isFloat: boolean;
  readonly isIrregular: boolean;
  private readonly cadence: Cadence;

  constructor(
    private readonly series: Series,
    period: Period,
  ) {
    this.unit = series.unit;
    this.isFloat = holdsFloats(series);
    this.cadence = ownStep(series, period).cadence!;
    this.isIrregular = !this.cadence.isSteady;
  }

  stepSec(): number {
    return this.cadence.stepSec;
  }

  *spans(fromSec: number): Work<Span[]> {
    yield;
    const { series, cadence } = this;
    return [...layerSpans(series, fromSec), ...rawSpans(series, cadence, cadence.stepSec)];
  }

  *fill(rows: Rows, grid: Grid, func: AggregateFunction): Work {
    const { series, cadence } = this;
    const range = toRangeMs(grid.period);
    yield* takeSummaries(series, cadence, range, func === 'sum', rows.add.bind(rows));
    for (const { timesMs, values } of readAlignedSamples(series, range, cadence)) {
      rows.addSamples(timesMs, values);
      yield;
    }
  }

  readRises(grid: Grid, options: RiseOptions): Work<Float64Array> {
    return readRises(this.series, this.cadence, grid, options);
  }

  /** Where only a summary is left, its average stands for the sample. */
  *readLastBefore(timeSec: number): Work<Sample | undefined> {
    const { series } = this;
    const timeMs = timeSec * 1000;
    if (indexOfSample(series, timeMs) > 0) {
      const [found] = readSamples(series, { fromMs: timeMs, toMs: timeMs }, 1);
      return { timeSec: found!.timesMs[0]! / 1000, value: found!.values[0]! };
    }
    const fromMs = yield* lastSummaryBefore(series, timeMs);
    let found: Sample | undefined;
    if (fromMs === -Infinity) return found;
    yield* visitSummaries(series, { fromMs, toMs: timeMs }, ({ toMs, sum, count }) => {
      found = { timeSec: Math.min(toMs / 1000, timeSec) - 1, value: sum / count };
      return true;
    });
    return found;
  }
}

/** The time in which a series' raw samples can count, which their ticks can put just outside of theirs. */
export function rawSpans(series: Series, cadence: Cadence, stepSec: number): Span[] {
  const count = countSamples(series);
  if (count === 0) return [];
  const maxMoveMs = cadence.isSteady ? cadence.intervalMs / 2 : 0;
  const startSec = Math.floor((sampleTimeMs(series, 0) - maxMoveMs) / 1000);
  const endSec = Math.floor((sampleTimeMs(series, count - 1) + maxMoveMs) / 1000) + 1;
  return [{ stepSec, startSec, endSec }];
}
