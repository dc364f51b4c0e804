import type { SkipReason } from '../../base/counters.js';
import { Refusal } from '../../base/refusal.js';
import type { AppendOutcome, Batch } from '../appender.js';
import type { WriteReport } from '../write-report.js';
import type { Target } from './key-cache.js';

/** Notes what became of a sample on a slow path. Returns where its key's next samples may go. */
export function noteOutcome(
  outcome: AppendOutcome | SkipReason,
  batch: Batch,
  report: WriteReport,
  line: number,
): Target {
  if (outcome instanceof Refusal) {
    report.refuse(line, outcome);
    return undefined;
  }
  if (typeof outcome === 'string') {
    report.skipped.add(outcome);
    // A metric stays undeclared, whereas a NaN says nothing about the key's next value.
    return outcome === 'undeclared' ? outcome : undefined;
  }
  report.stored++;
  return batch.fitsColumns(outcome) ? outcome : undefined;
}
