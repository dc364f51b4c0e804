// What new settings mean for a series that has the disk tier before them, or after. Its data is
// sealed as it is, and converted only when it is read, so no settings can cost it anything.
import type { Work } from '../../base/work.js';
import { presentLossesOf } from '../../store/fit.js';
import { countSamples, heldCells } from '../../store/packing.js';
import { hasSameCells, type Series, type SeriesSettings } from '../../store/series.js';
import type { BlockTier } from '../blocks/block-tier.js';
import type { SetAside } from '../set-aside/set-aside.js';
import { forEachClaimed, type Claim } from './claims.js';

/** More than a sample, a finest cell and a summary take in a block. */
const SAMPLE_BYTES = 10;
const SUMMARY_BYTES = 28;

/** Whether the series moves into a single layer with the disk tier behind it, which takes what that cannot hold. */
export function movesToDisk(aside: SetAside, series: Series, { scheme }: SeriesSettings): boolean {
  const hasTier = aside.store.sealer !== undefined && scheme.diskSec > 0;
  return hasTier && !scheme.hasHistory && aside.entryOf(series).parts.length === 0;
}

/** How long the series' data must still be kept on disk, if its new settings would keep it for less. */
export function longerRetention(
  tier: Pick<BlockTier, 'keptSecOf'>,
  series: Series,
  { scheme: next }: SeriesSettings,
): number | undefined {
  const { scheme, extent } = series;
  if (scheme === next || (next.diskSec === 0 && extent === undefined)) return undefined;
  const historySec = scheme.hasHistory && !next.hasHistory ? scheme.lifetimeSec : 0;
  const keptSec = Math.max(tier.keptSecOf(series), historySec);
  return keptSec > next.diskSec ? keptSec : undefined;
}

/** Seals what the series is about to lose or to convert. `isReplaced` says that its ring changes anyway. */
export function sealForSettings(
  aside: SetAside,
  series: Series,
  settings: SeriesSettings,
  isReplaced: boolean,
): void {
  const { sealer } = aside.store;
  const [hadTier, hasTier] = [series.scheme.diskSec > 0, settings.scheme.diskSec > 0];
  const isConverted = isReplaced || !hasSameCells(series, settings);
  if (sealer === undefined || (!hadTier && !hasTier) || (hadTier === hasTier && !isConverted))
    return;
  const isMoved = movesToDisk(aside, series, settings);
  if (series.extent === undefined && !(isMoved && presentLossesOf(series, settings).size > 0))
    return;
  const wasOff = !hadTier && series.extent !== undefined;
  if (series.scheme.hasHistory && (isMoved || wasOff)) sealer.sealHistory(series);
  sealer.retireRing(series);
}

/** The series that cannot get the disk tier yet, and go on with their scheme as it is without one. */
export interface Postponed {
  readonly claim: Claim;
  /** Those whose data would not fit, and what all would need. */
  readonly seriesCount: number;
  readonly wantedBytes: number;
}

/**
 * Nobody has asked for an upgrade to move data to disk. So it uses at most half of the room that
 * `limits.disk` and the file system have left, and no data has to give way to it.
 */
export function* planTier(
  aside: SetAside,
  tier: BlockTier,
  unsettled: readonly Series[],
  claim: Claim,
): Work<Postponed> {
  const { folder, bytes: usedBytes } = tier.set;
  const roomBytes = Math.min(tier.limitBytes - usedBytes, folder.disk.space(folder.path).free) / 2;
  const unfitting = new Set<Series>();
  let wantedBytes = 0;
  yield* forEachClaimed(aside, unsettled, claim, (series, settings) => {
    const { scheme, extent } = series;
    if (scheme.diskSec > 0 || extent || !scheme.hasHistory || !movesToDisk(aside, series, settings))
      return;
    wantedBytes += heldCells(series).reduce(
      (sum, { layer, first, last }) =>
        sum + (last - first + 1 || 0) * (layer > 0 ? SUMMARY_BYTES : SAMPLE_BYTES),
      countSamples(series) * SAMPLE_BYTES,
    );
    if (wantedBytes > roomBytes) unfitting.add(series);
  });
  const within: Claim = (series, store) => {
    const scheme = claim(series, store);
    if (series.scheme.diskSec > 0 || series.extent) return scheme;
    // What is set aside comes back into memory, so it must have come back before the series is sealed.
    const { parts, ahead } = aside.entryOf(series);
    return unfitting.has(series) || parts.length + ahead.length > 0 ? scheme?.withoutDisk : scheme;
  };
  return { claim: within, seriesCount: unfitting.size, wantedBytes };
}

export function describePostponed({ seriesCount, wantedBytes }: Postponed): string {
  return (
    `${seriesCount} series keep their summaries in memory and stay without the disk tier, as there is no room ` +
    `to move them; free ${2 * wantedBytes} bytes within limits.disk and on the file system`
  );
}
