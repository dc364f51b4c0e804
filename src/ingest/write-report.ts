import { Tally, type SkipReason } from '../base/counters.js';
import type { Refusal, RefusalReason } from '../base/refusal.js';
import type { Sender } from './appender.js';

const MAX_EXAMPLES = 10;

export interface BadLine {
  /** In a site, a sample's owner can refuse it, and does not know its line. */
  readonly line?: number;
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

  /** Notes samples that were counted as stored, and that their owner in a site has then refused. */
  refuseStored({ reason, message }: Refusal, count: number): void {
    this.stored -= count;
    this.refused.add(reason, count);
    this.badLines += count;
    if (this.examples.length < MAX_EXAMPLES) this.examples.push({ reason, message });
  }

  /** Notes a refusal that the batch has counted. Lines must come in order. */
  refuse(line: number, { reason, message }: Refusal): void {
    this.refused.add(reason);
    if (line === this.lastBadLine) return;
    this.lastBadLine = line;
    if (this.badLines++ < MAX_EXAMPLES) this.examples.push({ line, reason, message });
  }
}

/** A `Sender` that keeps what the owners in a site refuse, until its write has a report. */
export class LateRefusals implements Sender {
  private readonly byReason = new Map<RefusalReason, { refusal: Refusal; count: number }>();

  onRefusal(refusal: Refusal, count: number): void {
    const known = this.byReason.get(refusal.reason) ?? { refusal, count: 0 };
    this.byReason.set(refusal.reason, { ...known, count: known.count + count });
  }

  /** Returns the first message for each reason. */
  addTo(report: WriteReport): string[] {
    const all = [...this.byReason.values()];
    for (const { refusal, count } of all) report.refuseStored(refusal, count);
    return all.map(({ refusal }) => refusal.message);
  }
}
