import type { Archiver } from '../../archive/archiver.js';
import { plain, type Metric } from './metric.js';

export function archiveMetrics(archiver: Archiver): Metric[] {
  const { counts } = archiver;
  return [
    plain('archive_files_total', 'Archives written.', () => counts.files),
    plain('archive_failures_total', 'Attempts that failed.', () => counts.failures),
    plain('archive_lost_stretches_total', 'Stretches of a series lost.', () => counts.lostPieces),
    plain('archive_queue_bytes', 'What waits to be archived.', () => archiver.waitingBytes),
  ];
}
