import { Tally, type SkipReason } from '../base/counters.js';
import type { Refusal, RefusalReason } from '../base/refusal.js';

const MAX_EXAMPLES = 10;

export interface BadLine {
  readonly line: number;
  readonly reason: RefusalReason;
  readonly message: string;
}

/** What became of one body's lines. */
export class WriteReport {
  /** The number of samples stored. */
  stored = 0;
  badLines = 0;
  readonly skipped = new Tally<SkipReason>();
  /** The number of samples refused, where a line that cannot be read counts as one. */
  readonly refused = new Tally<RefusalReason>();
  /** The first few bad lines. */
  readonly examples: BadLine[] = [];
  /** Where the writer stopped, as an offset in the body and as the number of the next line. */
  readBytes = 0;
  nextLine = 1;
  private lastBadLine = 0;

  /** Notes a refusal that the batch has counted. Lines must come in order. */
  refuse(line: number, { reason, message }: Refusal): void {
    this.refused.add(reason);
    if (line === this.lastBadLine) return;
    this.lastBadLine = line;
    if (this.badLines++ < MAX_EXAMPLES) this.examples.push({ line, reason, message });
  }
}
