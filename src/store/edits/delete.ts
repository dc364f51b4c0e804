// Deletes series, or a period from them: in memory, on disk, and in what is set aside.
import type { RangeMs } from '../../base/columns.js';
import type { DeleteRequest, Deletion } from '../../base/edits.js';
import { floorTo, type Period } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import { Pattern } from '../../paths/pattern.js';
import type { Series } from '../series.js';
import type { Store } from '../store.js';
import { findMatches, seriesBeneath } from '../tree/match.js';
import { atomically, forEachRun, summarySpans } from './stored.js';

/** Beyond any sample. It stands for an open end, as JSON has no Infinity. */
const FAR_SEC = 8.64e12;

/** Each series changes at once, so a repeat finishes what a kill has cut short. */
export function* deleteSeries(
  store: Store,
  { target, fromSec: start = -FAR_SEC, toSec: end = FAR_SEC, isDryRun }: DeleteRequest,
): Work<Deletion[]> {
  const pattern = Pattern.parseComplete(target, store.limits);
  const period = { start, end };
  const deletions: Deletion[] = [];
  for (const series of yield* seriesBeneath(yield* findMatches([store.root], pattern))) {
    yield store.sealer?.tier.backlog;
    if (series.isDropped) continue;
    const path = series.level.pathTo(series.metric);
    if (liesWithin(store, series, period)) {
      if (!isDryRun) store.drop(series);
      deletions.push({ path, action: 'deleted' });
      continue;
    }
    const range = rangeOf(series, period);
    const samples = yield* forEachRun(series, range);
    const hasSummaries = summarySpans(series).some(
      ({ startSec, endSec }) => startSec <= end && endSec > start,
    );
    if (samples > 0 || hasSummaries) deletions.push({ path, action: 'cleared', samples });
    // Also where nothing shows, as there can be data that is hidden or set aside.
    if (!isDryRun) deletePeriod(store, series, period);
  }
  return deletions;
}

/** A cell or a summary that the period touches goes whole. Both ends must be finite. */
export function deletePeriod(store: Store, series: Series, period: Period): void {
  if (series.isDropped) return;
  const { sealer, custodian } = store;
  const held = heldPeriod(series);
  const isTouched = period.start <= held.end && period.end >= held.start;
  atomically(store, () => {
    custodian?.cleared(series, period);
    if (!isTouched && !custodian?.hasHiddenData(series)) return;
    // A ring with a hole takes late samples from before its start, and would then hide the disk's.
    if (series.scheme.diskSec > 0) sealer?.retireRing(series);
    if (series.extent) {
      const range = rangeOf(series, period);
      sealer?.change(series, (extent) => {
        extent.erase(range);
        // This tells the disk tier that there is room to win.
        if (range.fromMs <= extent.oldestMs && range.toMs <= extent.sealedMs)
          extent.trim(range.toMs);
      });
    }
    store.clear(series, period);
  });
}

function liesWithin({ custodian }: Store, series: Series, { start, end }: Period): boolean {
  if (start === -FAR_SEC && end === FAR_SEC) return true;
  const held = heldPeriod(series);
  return start <= held.start && end >= series.newestSec && !custodian?.hasHiddenData(series);
}

/** All of the series' data lies within this, with the cells at its ends. */
function heldPeriod({ oldestSec, newestSec, extent, scheme }: Series): Period {
  const firstSec = Math.min(oldestSec, (extent?.oldestMs ?? Infinity) / 1000);
  const { stepSec } = scheme;
  return { start: floorTo(firstSec, stepSec), end: floorTo(newestSec, stepSec) + stepSec - 1 };
}

/** The period, widened to whole finest cells and whole summaries on disk. */
function rangeOf({ scheme, extent }: Series, { start, end }: Period): RangeMs {
  const cellAt = (timeSec: number): [startSec: number, endSec: number] => {
    const spans = extent?.summarySpans ?? [];
    const span = spans.find(({ startSec, endSec }) => startSec <= timeSec && timeSec < endSec);
    const stepSec = span?.stepSec ?? scheme.stepSec;
    const cellSec = floorTo(timeSec, stepSec);
    return [
      Math.max(cellSec, span?.startSec ?? -Infinity),
      Math.min(cellSec + stepSec, span?.endSec ?? Infinity),
    ];
  };
  return { fromMs: cellAt(start)[0] * 1000, toMs: cellAt(end)[1] * 1000 };
}
