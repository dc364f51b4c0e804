// How much memory the stored series need with today's settings.
import type { Work } from '../../base/work.js';
import type { Scheme } from '../../store/scheme.js';
import type { Series } from '../../store/series.js';
import type { BlockTier } from '../blocks/block-tier.js';
import type { SetAside } from '../set-aside/set-aside.js';
import { findUnsettled, forEachClaimed, settingsOf, type Claim } from './claims.js';
import { planTier, type Postponed } from './tier-migration.js';

export interface MemoryPlan {
  /** No other series changes. */
  readonly unsettled: readonly Series[];
  /** The given claim, but that a series with no room to become raw keeps the scheme that it has. */
  readonly claim: Claim;
  /** What the series need under that claim. It is over `limits.memory` only if nothing else helps. */
  readonly bytes: number;
  /** The series that keep their cells, and what all series would need if those were raw too. */
  readonly deferred: ReadonlySet<Series>;
  readonly wantedBytes: number;
  /** The folder's disk tier, if it has one, and the series that cannot get it yet. */
  readonly tier: BlockTier | undefined;
  readonly postponed: Postponed | undefined;
}

/**
 * A raw series is larger than one of cells. Nobody has asked for the default scheme's series to
 * become raw, so that must not stop a start: only as many of them do as `limits.memory` has room for.
 */
export function* planMemory(
  aside: SetAside,
  tier: BlockTier | undefined,
  given: Claim,
): Work<MemoryPlan> {
  const unsettled = yield* findUnsettled(aside, given);
  const postponed = tier && (yield* planTier(aside, tier, unsettled, given));
  const claim = postponed?.claim ?? given;
  const { memory, limits, catalog } = aside.store;
  const isUpgrade = (series: Series, scheme: Scheme): boolean =>
    scheme === catalog.defaultScheme.withoutDisk && scheme.isRaw && !series.scheme.isRaw;
  const extraBytesOf = new Map<Series, number>();
  let bytes = memory.usedBytes;
  yield* forEachClaimed(aside, unsettled, claim, (series, { scheme, layout }) => {
    const least = isUpgrade(series, scheme)
      ? settingsOf(aside, series, series.scheme).layout
      : layout;
    const leastBytes = Math.min(least.bytes, layout.bytes);
    bytes += leastBytes - series.layout.bytes;
    if (layout.bytes > leastBytes) extraBytesOf.set(series, layout.bytes - leastBytes);
  });

  const deferred = new Set<Series>();
  let wantedBytes = bytes;
  for (const [series, extraBytes] of extraBytesOf) {
    wantedBytes += extraBytes;
    if (bytes + extraBytes <= limits.memory) bytes += extraBytes;
    else deferred.add(series);
    yield;
  }
  const within: Claim = (series, store) =>
    deferred.has(series) ? series.scheme : claim(series, store);
  return { unsettled, claim: within, bytes, deferred, wantedBytes, tier, postponed };
}

/** Says what to do about the series that keep their cells. */
export function describeDeferred({ deferred, wantedBytes }: MemoryPlan): string {
  return (
    `${deferred.size} series keep their cells, as there is no room to make them raw; ` +
    `raise limits.memory to ${wantedBytes} bytes, and more for new series`
  );
}
