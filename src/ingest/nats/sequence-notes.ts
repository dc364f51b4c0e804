import type { Work } from '../../base/work.js';
import type { InputMetadata } from '../appender.js';

/**
 * The notes of release 0.1.0, which kept its position in the consumer. It has a note for each
 * message that it stored in its last minute, in whatever order, and for each that it had not seen
 * acknowledged. They are only read, and are deleted once the position has passed them.
 */
export class SequenceNotes {
  private readonly prefix: string;
  /** The message's time in nanoseconds, by its sequence. */
  private readonly times = new Map<number, bigint>();
  private lastSeq = 0;

  constructor(
    private readonly metadata: InputMetadata,
    stream: string,
    durable: string,
  ) {
    this.prefix = `nats/${stream}/${durable}/`;
    for (const [key, text] of metadata.notes) {
      if (!key.startsWith(this.prefix)) continue;
      const seq = Number(key.slice(this.prefix.length));
      this.times.set(seq, BigInt(text));
      this.lastSeq = Math.max(this.lastSeq, seq);
    }
  }

  has(seq: number, timeNs: bigint): boolean {
    return this.times.get(seq) === timeNs;
  }

  /** The lowest and highest sequence among the messages from this time on. */
  rangeSince(sinceNs: bigint): { first: number; last: number } | undefined {
    let [first, last] = [Infinity, 0];
    for (const [seq, timeNs] of this.times) {
      if (timeNs >= sinceNs) [first, last] = [Math.min(first, seq), Math.max(last, seq)];
    }
    return last > 0 ? { first, last } : undefined;
  }

  /** Deletes all of them if none lies beyond this sequence. */
  *deleteIfPassed(passedSeq: number): Work {
    if (passedSeq < this.lastSeq) return;
    for (const seq of this.times.keys()) {
      this.metadata.setNote(`${this.prefix}${seq}`, '');
      this.times.delete(seq);
      yield;
    }
  }
}
