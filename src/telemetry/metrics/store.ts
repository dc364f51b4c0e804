import { SKIP_REASONS } from '../../base/counters.js';
import { LIMIT_KEYS } from '../../base/limits.js';
import { SAMPLE_REFUSALS } from '../../base/refusal.js';
import type { Store } from '../../store/store.js';
import { labelled, plain, type Metric } from './metric.js';

export function storeMetrics(store: Store): Metric[] {
  const { counters, catalog, memory, limits } = store;
  const byScheme = (name: string, help: string, field: 'seriesCount' | 'bytes'): Metric => ({
    name,
    help,
    labelNames: ['scheme'],
    read: () => catalog.allSchemes.map((scheme) => [{ scheme: scheme.name }, scheme[field]]),
  });
  const requestLimits = LIMIT_KEYS.filter(
    (key) => !SAMPLE_REFUSALS.includes(key) && !/(-queue|-history|^events|^jobs)$/.test(key),
  );
  return [
    plain('samples_stored_total', 'Samples stored.', () => counters.stored),
    plain(
      'samples_summarized_total',
      'Samples that were older than the finest layer, and went straight into a summary.',
      () => counters.summarized,
    ),
    labelled(
      'samples_refused_total',
      'Samples refused. A line that cannot be read counts as one.',
      ['reason', SAMPLE_REFUSALS],
      (reason) => counters.refused.get(reason),
    ),
    labelled(
      'samples_skipped_total',
      'Fields and messages left out on purpose.',
      ['reason', SKIP_REASONS],
      (reason) => counters.skipped.get(reason),
    ),
    labelled(
      'limit_hits_total',
      'Requests refused, or answers cut, by a limit.',
      ['limit', requestLimits],
      (key) => counters.refused.get(key),
    ),
    byScheme('series', 'Series held.', 'seriesCount'),
    byScheme('series_bytes', "Memory reserved for series' cells.", 'bytes'),
    plain('series_expired_total', 'Series dropped after silence.', () => counters.expiredSeries),
    plain('memory_used_bytes', 'Memory that counts against the limit.', () => memory.usedBytes),
    plain('memory_limit_bytes', 'The most memory for series.', () => limits.memory),
  ];
}
