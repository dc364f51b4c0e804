// What happens to a series' data on disk when the clock is set back behind it, and returns. Both
// functions are called just before the series' ring is replaced.
import type { RangeMs } from '../../base/columns.js';
import type { Series } from '../series.js';
import type { Sealer } from './sealer.js';

/** What it takes to bring hidden data back. It is stored as JSON. */
export interface HiddenData {
  readonly epoch: number;
  readonly sealedMs: number;
}

/** Hides all from `fromMs` on. Returns nothing for a series that has no use for the disk tier. */
export function hideFrom(sealer: Sealer, series: Series, fromMs: number): HiddenData | undefined {
  if (series.scheme.diskSec > 0) sealer.sealAll(series);
  if (series.extent === undefined) return undefined;
  const { epoch, sealedMs } = series.extent;
  sealer.change(series, (extent) => {
    // Not `erase`, which would drop the tombstones that this one covers.
    const tombstone = { firstEpoch: 0, lastEpoch: extent.epoch++, fromMs, toMs: Infinity };
    extent.tombstones = [...extent.tombstones, tombstone];
    extent.sealedMs = Math.min(sealedMs, fromMs - 1);
    extent.ringFromMs = extent.sealedMs + 1;
    extent.revise(fromMs);
  });
  return { epoch, sealedMs };
}

/** Undoes `hideFrom`. Within `own`, the hidden data wins over all that was written since. */
export function bringBack(sealer: Sealer, series: Series, hidden: HiddenData, own: RangeMs): void {
  if (series.scheme.diskSec > 0) sealer.sealAll(series);
  sealer.change(series, (extent) => {
    extent.tombstones = extent.tombstones.filter(
      ({ lastEpoch, toMs }) => lastEpoch !== hidden.epoch || toMs < Infinity,
    );
    extent.erase(own, hidden.epoch + 1);
    extent.sealedMs = Math.max(extent.sealedMs, hidden.sealedMs);
    extent.ringFromMs = extent.sealedMs + 1;
    extent.revise(-Infinity);
  });
}
