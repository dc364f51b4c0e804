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
  if (outcome instanceof Refusal) report.refuse(line, outcome);
  else if (typeof outcome === 'string') report.skipped.add(outcome);
  else report.stored++;
  return targetOf(outcome, batch);
}

/** Where a key's next samples may go, after one of them has had this outcome on a slow path. */
export function targetOf(outcome: AppendOutcome | SkipReason, batch: Batch): Target {
  if (outcome instanceof Refusal) return undefined;
  // A metric stays undeclared, whereas a NaN says nothing about the key's next value.
  if (typeof outcome === 'string') return outcome === 'undeclared' ? outcome : undefined;
  return batch.fitsColumns(outcome) ? outcome : undefined;
}
