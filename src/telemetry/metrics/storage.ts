import type { DataFolder } from '../../persistence/data-folder.js';
import type { ClockGuard } from '../../persistence/set-aside/clock-guard.js';
import { plain, type Metric } from './metric.js';

export function clockMetrics(guard: ClockGuard): Metric[] {
  return [
    plain('clock_steps_total', 'Steps of the clock while running.', () => guard.stepCount),
    plain('set_aside_series', 'Series with data set aside.', () => guard.aside.totals.series),
    plain('set_aside_bytes', 'The size of that data.', () => guard.aside.totals.bytes),
  ];
}

export function storageMetrics(data: DataFolder): Metric[] {
  const { wal, checkpoints, losses, repair, recovery } = data;
  const damagedFiles = losses.files + (recovery.lostSegment ? 1 : 0);
  return [
    plain('log_written_bytes_total', 'Bytes added to the WAL.', () => wal.totalBytes),
    plain('log_bytes', 'The WAL that a start would replay.', () => checkpoints.logBytes),
    plain('log_failures_total', 'Failed writes and syncs.', () => wal.segments.failureCount),
    plain('log_failing', '1 while writes are refused.', () => (data.failure ? 1 : 0)),
    plain(
      'folder_repairs_total',
      'Times that deleted files were written again.',
      () => repair.count,
    ),
    plain('snapshots_total', 'Snapshots written.', () => checkpoints.count),
    plain('snapshot_failures_total', 'Snapshots that failed.', () => checkpoints.failureCount),
    plain('snapshot_bytes', 'The size of the last one.', () => checkpoints.last?.bytes ?? 0),
    plain(
      'snapshot_duration_seconds',
      'The time that the last one took.',
      () => checkpoints.lastDurationMs / 1000,
    ),
    plain('damaged_files_total', 'Files damaged or missing at the start.', () => damagedFiles),
    plain('lost_frames_total', 'Frames of the WAL lost to damage.', () => losses.frames),
    plain('lost_samples_total', 'Samples whose series was lost.', () => losses.samples),
    plain('torn_bytes_total', "Bytes cut from the WAL's end.", () => losses.tornBytes),
    plain('lost_cells_total', 'Cells that new layers could not hold.', () => losses.cells),
  ];
}
