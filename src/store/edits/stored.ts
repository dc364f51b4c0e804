// What deleting and renaming need to know of a series' data.
import type { RangeMs, SampleRun, Span } from '../../base/columns.js';
import type { Work } from '../../base/work.js';
import { divide, historySpans, shownExtent } from '../disk/boundaries.js';
import { readStored } from '../sample-reading.js';
import type { Series } from '../series.js';
import type { Store } from '../store.js';

/** The times for which a query shows summaries, in memory or on disk, as there are no samples. */
export function summarySpans(series: Series): readonly Span[] {
  const extent = shownExtent(series);
  return extent ? divide(series, extent).coarse : historySpans(series);
}

/** Hands over the samples in a range, the oldest first. Returns how many there were. */
export function* forEachRun(
  series: Series,
  { fromMs, toMs }: RangeMs,
  take?: (run: SampleRun) => Work,
): Work<number> {
  for (let count = 0; ;) {
    const run = yield* readStored(series, { fromMs, toMs });
    if (run.values.length === 0) return count;
    count += run.values.length;
    fromMs = run.timesMs.at(-1)! + 1;
    if (take) yield* take(run);
  }
}

/** A crash keeps all of the change or none. */
export function atomically({ recorder }: Store, change: () => void): void {
  if (recorder) recorder.inOneFrame(change);
  else change();
}
