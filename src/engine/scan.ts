// The finest samples of stored series, one by one, as `export` needs them.
import { floorTo, type Period } from '../base/time.js';
import type { Work } from '../base/work.js';
import type { SampleRun, StoredSeries } from '../query/descriptions.js';
import { holdsFloats } from '../store/reading.js';
import { readStored } from '../store/sample-reading.js';
import type { Series } from '../store/series.js';
import { seriesBeneath, type Match } from '../store/tree/match.js';
import { segmentsOf } from './match.js';
import { toRangeMs } from './raw/samples.js';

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
    // A cell counts if the period touches it.
    const start = floorTo(period.start, series.scheme.stepSec);
    const range = toRangeMs({ start, end: period.end });
    for (let { fromMs } = range; ;) {
      const run = yield* readStored(series, { ...range, fromMs });
      if (run.values.length === 0) break;
      fromMs = run.timesMs.at(-1)! + 1;
      yield* take(stored, run);
    }
  }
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
