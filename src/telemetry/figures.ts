// The figures that Ringtree has about itself. They are read from the parts' own counters when they
// are asked for, so no sample pays for them. Labels come from closed sets or from the configuration.
import type { AlertService } from '../notify/alert-service.js';
import { OUTCOMES } from '../notify/outbox.js';
import { RECEIVER_TYPES } from '../notify/receiver.js';
import type { DataFolder } from '../persistence/data-folder.js';
import type { Storage } from '../persistence/storage.js';
import { SKIP_REASONS } from '../store/counters.js';
import { LIMIT_KEYS } from '../store/limits.js';
import { SAMPLE_REFUSALS } from '../store/refusal.js';
import type { Store } from '../store/store.js';

export type Reading = readonly [labels: Record<string, string>, value: number];

/** A counter if its name ends in `_total`, and otherwise a gauge. */
export interface Figure {
  readonly name: string;
  readonly help: string;
  readonly labelNames: readonly string[];
  read(): Reading[];
}

export function plain(name: string, help: string, read: () => number): Figure {
  return { name, help, labelNames: [], read: () => [[{}, read()]] };
}

function labelled<Value extends string>(
  name: string,
  help: string,
  [label, values]: [string, readonly Value[]],
  read: (value: Value) => number,
): Figure {
  const readAll = (): Reading[] => values.map((value) => [{ [label]: value }, read(value)]);
  return { name, help, labelNames: [label], read: readAll };
}

export function storeFigures(store: Store): Figure[] {
  const { counters, catalog, memory, limits } = store;
  const byScheme = (name: string, help: string, field: 'seriesCount' | 'bytes'): Figure => ({
    name,
    help,
    labelNames: ['scheme'],
    read: () => catalog.allSchemes.map((scheme) => [{ scheme: scheme.name }, scheme[field]]),
  });
  const countedElsewhere: readonly string[] = [...SAMPLE_REFUSALS, 'alert-history', 'notify-queue'];
  const requestLimits = LIMIT_KEYS.filter((key) => !countedElsewhere.includes(key));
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

export function alertFigures(alerts: AlertService): Figure[] {
  const { monitor, notifier, history } = alerts;
  return [
    labelled('alerts', 'Alerts by state.', ['state', ['pending', 'firing']], (state) =>
      monitor.count(state),
    ),
    plain('alert_rules', 'Rules in force.', () => monitor.watches.size),
    plain(
      'alert_evaluations_failed_total',
      'Evaluations that failed for one series or more.',
      () => alerts.failureCount,
    ),
    plain(
      'alert_evaluations_skipped_total',
      'Evaluations left out because the one before had not ended.',
      () => monitor.skippedCount,
    ),
    plain(
      'alert_episodes_evicted_total',
      'Episodes that have left the history.',
      () => history.evictedCount,
    ),
    {
      name: 'notifications_total',
      help: 'Notifications by the type of their receiver and by what became of them.',
      labelNames: ['receiver', 'outcome'],
      read: () =>
        RECEIVER_TYPES.flatMap((receiver) =>
          OUTCOMES.map((outcome): Reading => {
            return [{ receiver, outcome }, notifier.outcomes[receiver].get(outcome)];
          }),
        ),
    },
    plain('notifications_queued', 'Notifications waiting.', () => notifier.queuedCount),
  ];
}

export function storageFigures(storage: Storage): Figure[] {
  const figure = (name: string, help: string, read: (data: DataFolder) => number): Figure =>
    plain(name, help, () => (storage.data ? read(storage.data) : 0));
  return [
    figure('log_written_bytes_total', 'Bytes added to the log.', (d) => d.journal.totalBytes),
    figure('log_bytes', 'The log that a start would replay.', (d) => d.checkpoints.logBytes),
    figure(
      'log_failures_total',
      'Failed writes and syncs.',
      (d) => d.journal.segments.failureCount,
    ),
    figure('log_failing', '1 while writes are refused.', (d) =>
      d.journal.segments.failure ? 1 : 0,
    ),
    figure('snapshots_total', 'Snapshots written.', (d) => d.checkpoints.count),
    figure('snapshot_failures_total', 'Snapshots that failed.', (d) => d.checkpoints.failureCount),
    figure('snapshot_bytes', 'The size of the last one.', (d) => d.checkpoints.last?.bytes ?? 0),
    figure(
      'snapshot_duration_seconds',
      'The time that the last one took.',
      (d) => d.checkpoints.lastDurationMs / 1000,
    ),
    figure('damaged_files_total', 'Files damaged or missing at the start.', (d) => d.losses.files),
    figure('lost_frames_total', 'Frames of the log lost to damage.', (d) => d.losses.frames),
    figure('lost_samples_total', 'Samples whose series was lost.', (d) => d.losses.samples),
    figure('torn_bytes_total', "Bytes cut from the log's end.", (d) => d.losses.tornBytes),
    figure('lost_cells_total', 'Cells that new layers could not hold.', (d) => d.losses.cells),
  ];
}
