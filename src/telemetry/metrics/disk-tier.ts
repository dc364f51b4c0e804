import type { BlockTier } from '../../persistence/blocks/block-tier.js';
import type { TierUpkeep } from '../../persistence/blocks/upkeep.js';
import { labelled, plain, type Metric } from './metric.js';

export function diskTierMetrics(tier: BlockTier, { flusher, compactor }: TierUpkeep): Metric[] {
  const { set, damage, pages, totals } = tier;
  const { counts } = compactor;
  const caches = { pages: pages.cache, totals };
  const cacheNames: [string, (keyof typeof caches)[]] = ['cache', ['pages', 'totals']];
  return [
    plain('disk_used_bytes', 'What counts against limits.disk.', () => set.bytes + set.extraBytes),
    plain(
      'disk_limit_bytes',
      'limits.disk, or its default for this file system.',
      () => tier.limitBytes,
    ),
    plain('disk_blocks', 'Blocks in use.', () => set.blocks.length),
    plain('disk_samples', 'Samples in those blocks.', () =>
      set.blocks.reduce((sum, block) => sum + block.sampleCount, 0),
    ),
    plain(
      'disk_head_bytes',
      'Sealed data in memory that is in no block yet.',
      () => tier.headBytes,
    ),
    plain('disk_merges_total', 'Times that blocks were merged or rewritten.', () => counts.merges),
    plain(
      'disk_failures_total',
      'Blocks that could not be written.',
      () => flusher.failureCount + counts.failures,
    ),
    labelled(
      'disk_given_up_bytes_total',
      'Old data that gave way to limits.disk.',
      ['outcome', ['summarized', 'deleted']],
      (outcome) => counts[`${outcome}Bytes`],
    ),
    labelled(
      'disk_damaged_total',
      'Damage found in the disk tier.',
      ['part', ['chunk', 'index', 'block']],
      (part) => (part === 'block' ? damage.missingCount : damage[`${part}Count`]),
    ),
    labelled(
      'block_cache_bytes',
      'What counts against limits.block-cache.',
      cacheNames,
      (name) => caches[name].bytes,
    ),
    labelled(
      'block_cache_hits_total',
      'Look-ups that the cache answered.',
      cacheNames,
      (name) => caches[name].hitCount,
    ),
    labelled(
      'block_cache_misses_total',
      'Look-ups that it did not.',
      cacheNames,
      (name) => caches[name].missCount,
    ),
  ];
}
