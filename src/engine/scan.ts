// The finest samples of stored series, one by one, as `export` needs them.
import type { CellRun } from '../base/columns.js';
import type { Period } from '../base/time.js';
import type { Work } from '../base/work.js';
import type { SampleRun, StoredSeries } from '../query/descriptions.js';
import { cellRange, holdsFloats, readCells } from '../store/reading.js';
import type { Series } from '../store/series.js';
import { seriesInOrder, type Match } from '../store/tree/match.js';
import { segmentsOf } from './match.js';
import { readSamples, toRangeMs } from './raw/samples.js';

const NO_SAMPLES: SampleRun = { timesMs: new Float64Array(), values: new Float64Array() };

export function* scanSamples(
  matches: readonly Match[],
  period: Period,
  take: (series: StoredSeries, run: SampleRun) => Work,
): Work {
  for (const series of yield* seriesBeneath(matches)) {
    if (series.isDropped) continue;
    const stored = describe(series);
    yield* take(stored, NO_SAMPLES);
    for (const run of finestSamples(series, period)) yield* take(stored, run);
  }
}

function* finestSamples(series: Series, period: Period): Generator<SampleRun, void, undefined> {
  if (series.scheme.isRaw) {
    for (const { timesMs, values } of readSamples(series, toRangeMs(period))) {
      yield { timesMs: timesMs.slice(), values: values.slice() };
    }
    return;
  }
  const { stepSec, last } = cellRange(series, 0);
  const lastWanted = Math.min(Math.floor(period.end / stepSec), last);
  for (const run of readCells(series, 0, Math.floor(period.start / stepSec), lastWanted)) {
    yield filledCells(run);
  }
}

/** Each series once, also where several matches cover it. */
function* seriesBeneath(matches: readonly Match[]): Work<Set<Series>> {
  const found = new Set<Series>();
  for (const { level, name, kind } of matches) {
    const top = kind === 'level' ? level.children.get(name) : level;
    if (top === undefined) continue;
    for (const series of kind === 'series' ? [level.seriesNamed(name)] : seriesInOrder(top)) {
      if (series && (kind === 'level' || series.metric === name)) found.add(series);
      yield;
    }
  }
  return found;
}

function describe(series: Series): StoredSeries {
  const { level, metric, unit, scheme } = series;
  return {
    segments: segmentsOf(level, metric),
    levelTags: level.lineage.map(({ ownTags }) => ownTags),
    unit,
    isFloat: holdsFloats(series),
    hasAutoStorage: scheme.storage === 'auto',
    isRaw: scheme.isRaw,
  };
}

function filledCells({ startSec, stepSec, length, columns }: CellRun): SampleRun {
  const [timesMs, values] = [new Float64Array(length), new Float64Array(length)];
  let count = 0;
  for (let cell = 0; cell < length; cell++) {
    if (Number.isNaN(columns.values[cell])) continue;
    timesMs[count] = (startSec + cell * stepSec) * 1000;
    values[count++] = columns.values[cell]!;
  }
  return { timesMs: timesMs.subarray(0, count), values: values.subarray(0, count) };
}
