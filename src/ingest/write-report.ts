import { Tally, type Counters, type SkipReason } from '../base/counters.js';
import type { Refusal, RefusalReason } from '../base/refusal.js';

const MAX_EXAMPLES = 10;

export interface BadLine {
  readonly line: number;
  readonly reason: RefusalReason;
  readonly message: string;
}

/** What became of one body's lines. */
export class WriteReport {
  /** Samples. */
  stored = 0;
  badLines = 0;
  readonly skipped = new Tally<SkipReason>();
  /** Samples, where a line that cannot be read counts as one. */
  readonly refused = new Tally<RefusalReason>();
  /** The first few bad lines. */
  readonly examples: BadLine[] = [];
  /** Where the writer stopped. */
  readBytes = 0;
  nextLine = 1;
  private lastBadLine = 0;

  constructor(private readonly counters: Counters) {}

  /** Counts a field or a message that is left out on purpose, here and for the whole process. */
  skip(reason: SkipReason): SkipReason {
    this.skipped.add(reason);
    this.counters.skipped.add(reason);
    return reason;
  }

  /** Takes a refusal that the store has counted. Lines must come in order. */
  refuse(line: number, { reason, message }: Refusal): void {
    this.refused.add(reason);
    if (line === this.lastBadLine) return;
    this.lastBadLine = line;
    if (this.badLines++ < MAX_EXAMPLES) this.examples.push({ line, reason, message });
  }
}
