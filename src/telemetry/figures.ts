// The figures that Ringtree has about itself. They are read from the parts' own counters when they
// are asked for, so no sample pays for them. Labels come from closed sets or from the configuration.
import type { Archiver } from '../archive/archiver.js';
import type { CarbonReceiver } from '../ingest/carbon/receiver.js';
import { CONNECTION_REFUSALS } from '../ingest/carbon/sink.js';
import type { NatsLink } from '../ingest/nats/link.js';
import type { Sink } from '../ingest/nats/sink.js';
import type { AlertService } from '../notify/alert-service.js';
import { OUTCOMES } from '../notify/outbox.js';
import { RECEIVER_TYPES } from '../notify/receiver.js';
import type { DataFolder } from '../persistence/data-folder.js';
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
  const requestLimits = LIMIT_KEYS.filter(
    (key) => !SAMPLE_REFUSALS.includes(key) && !/-(queue|history)$/.test(key),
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

export function storageFigures({ journal, checkpoints, losses }: DataFolder): Figure[] {
  return [
    plain('log_written_bytes_total', 'Bytes added to the log.', () => journal.totalBytes),
    plain('log_bytes', 'The log that a start would replay.', () => checkpoints.logBytes),
    plain('log_failures_total', 'Failed writes and syncs.', () => journal.segments.failureCount),
    plain('log_failing', '1 while writes are refused.', () => (journal.segments.failure ? 1 : 0)),
    plain('snapshots_total', 'Snapshots written.', () => checkpoints.count),
    plain('snapshot_failures_total', 'Snapshots that failed.', () => checkpoints.failureCount),
    plain('snapshot_bytes', 'The size of the last one.', () => checkpoints.last?.bytes ?? 0),
    plain(
      'snapshot_duration_seconds',
      'The time that the last one took.',
      () => checkpoints.lastDurationMs / 1000,
    ),
    plain('damaged_files_total', 'Files damaged or missing at the start.', () => losses.files),
    plain('lost_frames_total', 'Frames of the log lost to damage.', () => losses.frames),
    plain('lost_samples_total', 'Samples whose series was lost.', () => losses.samples),
    plain('torn_bytes_total', "Bytes cut from the log's end.", () => losses.tornBytes),
    plain('lost_cells_total', 'Cells that new layers could not hold.', () => losses.cells),
  ];
}

export function archiveFigures(archiver: Archiver): Figure[] {
  const { counts } = archiver;
  return [
    plain('archive_files_total', 'Archives written.', () => counts.files),
    plain('archive_failures_total', 'Attempts that failed.', () => counts.failures),
    plain('archive_lost_stretches_total', 'Stretches of a series lost.', () => counts.lostPieces),
    plain('archive_queue_bytes', 'What waits to be archived.', () => archiver.waitingBytes),
  ];
}

export function carbonFigures(receiver: CarbonReceiver): Figure[] {
  const { counts, refusedConnections } = receiver.sink;
  return [
    plain('carbon_connections', 'Senders connected.', () => receiver.connectionCount),
    labelled(
      'carbon_connections_refused_total',
      'Connections that were closed unread.',
      ['reason', CONNECTION_REFUSALS],
      (reason) => refusedConnections.get(reason),
    ),
    plain('carbon_lines_total', 'Lines read, without the blank ones.', () => counts.lines),
    plain('carbon_lines_refused_total', 'Lines refused.', () => counts.refused),
  ];
}

export function natsFigures(links: readonly NatsLink[], { counts }: Sink): Figure[] {
  const byServer = (name: string, help: string, read: (link: NatsLink) => number): Figure => ({
    name,
    help,
    labelNames: ['server'],
    read: () => links.map((link) => [{ server: link.name }, read(link)]),
  });
  return [
    byServer('nats_connected', '1 while connected.', ({ isConnected }) => Number(isConnected)),
    byServer(
      'nats_streams_reading',
      'Subscriptions that are reading from JetStream.',
      ({ readers }) => readers.filter(({ isReading }) => isReading).length,
    ),
    plain('nats_disconnects_total', 'Connections lost.', () => counts.disconnects),
    plain('nats_messages_total', 'Messages read.', () => counts.received),
    plain('nats_repeated_total', 'Redeliveries that were passed over.', () => counts.repeated),
    plain('nats_slow_consumer_drops_total', 'Messages that found no room.', () => counts.dropped),
  ];
}
