import type { DataFolder } from '../../persistence/data-folder.js';
import { plain, type Metric } from './metric.js';

export function storageMetrics({ journal, checkpoints, losses }: DataFolder): Metric[] {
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
