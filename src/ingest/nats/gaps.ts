import { RetentionPolicy, type ConsumerInfo, type StreamInfo } from '@nats-io/jetstream';
import type { NatsIngester } from './ingester.js';
import type { PositionNote } from './position.js';
import type { Delivery } from './puller.js';
import type { StreamSubscription } from './settings.js';
import { dropsAcknowledged, holdsOnly } from './stream-facts.js';

/** A reader that is busy for longer than this can have fallen behind without knowing. */
const MAX_BUSY_MS = 1000;

/**
 * Notices messages that a stream has dropped before they were stored.
 *
 * If the stream holds only the subscription's subject, every missing sequence is a lost message.
 * Otherwise the server does not say which subject a dropped message had. A gap is then reported as
 * a possible loss, unless the reader was waiting for messages while it passed.
 */
export class GapDetector {
  private wasBehind = true;

  constructor(
    private readonly subscription: StreamSubscription,
    private readonly note: PositionNote,
    private readonly ingester: NatsIngester,
    private stream: StreamInfo,
    private readonly fetchStream: () => Promise<StreamInfo>,
  ) {}

  /** Looks at what has happened while nothing was read, before the consumer is changed. */
  atStart(consumer: ConsumerInfo | undefined): void {
    const { state, config } = this.stream;
    if (this.isExclusive || !dropsAcknowledged(this.stream)) {
      this.report(state.first_seq - 1);
    } else if (!consumer) {
      if (config.retention === RetentionPolicy.Interest) this.report(state.last_seq);
    } else {
      // A data folder that was restored from a backup lacks messages that were acknowledged.
      const { consumer_seq: deliverySeq, stream_seq: seq } = consumer.ack_floor;
      if (deliverySeq > 0 && deliverySeq !== this.note.current.deliverySeq) this.report(seq);
    }
  }

  /** Is called before a message is stored, and reports the sequences that are missing before it. */
  async before({ seq }: Delivery, isFirstOfPull: boolean): Promise<void> {
    if (seq <= this.checkedSeq + 1) return;
    if (this.isExclusive) {
      // The stream may have been given more subjects.
      if (isFirstOfPull || this.wasCurrent) this.stream = await this.fetchStream();
      if (holdsOnly(this.stream, this.subscription.subject)) this.report(seq - 1);
    } else if (isFirstOfPull && this.mayHaveMissed) {
      this.stream = await this.fetchStream();
      this.report(Math.min(seq, this.stream.state.first_seq) - 1);
    }
  }

  /** Is called after a message has been stored, or has been recognized as a repeat. */
  after({ pending }: Delivery, busyMs: number): void {
    this.wasBehind = pending > 0 || busyMs > MAX_BUSY_MS;
  }

  /** Is called when the consumer has nothing to deliver. */
  async whenIdle(): Promise<void> {
    this.stream = await this.fetchStream();
    const { first_seq: firstSeq, last_seq: lastSeq } = this.stream.state;
    if (this.isExclusive || this.mayHaveMissed) this.report(firstSeq - 1);
    if (!this.isExclusive && lastSeq > this.checkedSeq) this.note.update({ checkedSeq: lastSeq });
    this.wasBehind = false;
  }

  /** Whether the reader had everything of its subject at the last look. */
  get wasCurrent(): boolean {
    return !this.wasBehind;
  }

  private get isExclusive(): boolean {
    return holdsOnly(this.stream, this.subscription.subject);
  }

  /** Gaps are normal in a stream that drops messages once other consumers acknowledge them. */
  private get mayHaveMissed(): boolean {
    return this.wasBehind && !dropsAcknowledged(this.stream);
  }

  private get checkedSeq(): number {
    const { seq, checkedSeq } = this.note.current;
    return Math.max(seq, checkedSeq);
  }

  /** Reports the sequences up to this one that are neither stored nor reported. */
  private report(toSeq: number): void {
    const { ingester, isExclusive } = this;
    const { stream, subject } = this.subscription;
    const fromSeq = this.checkedSeq + 1;
    if (toSeq < fromSeq) return;
    this.note.update({ checkedSeq: toSeq });
    ingester.counts.gaps++;
    if (isExclusive) ingester.counts.lost += toSeq - fromSeq + 1;
    const message = isExclusive
      ? 'a stream has dropped messages before they were stored'
      : 'a stream has dropped messages that were not read; some may have had this subject';
    ingester.throttledLog.warn(
      { stream, subject, fromSeq, toSeq },
      message,
      `${stream} ${subject}`,
    );
  }
}
