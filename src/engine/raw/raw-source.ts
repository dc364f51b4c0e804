import type { Span } from '../../base/columns.js';
import type { Work } from '../../base/work.js';
import type { AggregateFunction } from '../../query/consolidation.js';
import type { RiseOptions } from '../../query/counters.js';
import type { Sample } from '../../query/descriptions.js';
import type { Grid } from '../../query/grid.js';
import { holdsFloats, layerSpans } from '../../store/reading.js';
import { finestFromMs, newestSampleMs, readWindow } from '../../store/sample-reading.js';
import type { Series } from '../../store/series.js';
import type { Rows } from '../rows.js';
import type { Source } from '../source.js';
import type { Cadence } from './cadence.js';
import { readRises } from './rises.js';
import { at, readAlignedSamples, toRangeMs } from './samples.js';
import { lastSummaryBefore, takeSummaries, visitSummaries } from './summaries.js';

/** One series whose finest layer is raw. Its rows hold nothing from outside the grid's period. */
export class RawSource implements Source {
  readonly seriesCount = 1;
  readonly isRaw = true;
  readonly unit: string | undefined;
  readonly isFloat: boolean;
  readonly isIrregular: boolean;

  constructor(
    private readonly series: Series,
    private readonly cadence: Cadence,
  ) {
    this.unit = series.unit;
    this.isFloat = holdsFloats(series);
    this.isIrregular = !cadence.isSteady;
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
    yield* readAlignedSamples(series, range, cadence, ({ timesMs, values }) => {
      rows.addSamples(timesMs, values);
    });
  }

  readRises(grid: Grid, options: RiseOptions): Work<Float64Array> {
    return readRises(this.series, this.cadence, grid, options);
  }

  /** Where only a summary is left, its average stands for the sample. */
  *readLastBefore(timeSec: number): Work<Sample | undefined> {
    const { series } = this;
    const timeMs = timeSec * 1000;
    const { timesMs, values } = yield* readWindow(series, at(timeMs), 1, 0);
    if (values.length > 0) return { timeSec: timesMs[0]! / 1000, value: values[0]! };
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
  const [oldestMs, newestMs] = [finestFromMs(series), newestSampleMs(series)];
  if (oldestMs > newestMs) return [];
  const maxMoveMs = cadence.isSteady ? cadence.intervalMs / 2 : 0;
  const startSec = Math.floor((oldestMs - maxMoveMs) / 1000);
  const endSec = Math.floor((newestMs + maxMoveMs) / 1000) + 1;
  return [{ stepSec, startSec, endSec }];
}
