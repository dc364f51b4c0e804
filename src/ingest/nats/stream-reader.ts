import {
  jetstreamManager,
  type ConsumerInfo,
  type JetStreamManager,
  type StreamInfo,
} from '@nats-io/jetstream';
import { PermissionViolationError, type NatsConnection } from '@nats-io/transport-node';
import { wait } from '../../system/wait.js';
import { DurableConsumer } from './consumer.js';
import { GapDetector } from './gaps.js';
import type { NatsIngester } from './ingester.js';
import { MessageWriter } from './message-writer.js';
import { PositionNote } from './position.js';
import { Puller } from './puller.js';
import { isRefusal } from './refusal.js';
import { firstPosition, isMadeAnew, isSetBack, startOf } from './resume.js';
import { SequenceNotes } from './sequence-notes.js';
import type { StreamSubscription } from './settings.js';
import { RETRY_MS } from './timing.js';

/**
 * Reads one subscription from JetStream. Its position is in the data folder, and the consumer only
 * carries the messages. So the remedy for any trouble is to start again from that position.
 */
export class StreamReader {
  isReading = false;
  /** False until the first try on a connection, and while the tries lack a permission. */
  isPermitted = false;
  private readonly note: PositionNote;
  private readonly sequenceNotes: SequenceNotes;
  private readonly writer: MessageWriter;
  private puller: Puller | undefined = undefined;

  constructor(
    private readonly subscription: StreamSubscription,
    private readonly ingester: NatsIngester,
    private readonly pullBytes: number,
  ) {
    const { metadata } = ingester.appender;
    this.note = new PositionNote(subscription, metadata, ingester.positionKeys);
    this.sequenceNotes = new SequenceNotes(metadata, subscription.stream, this.note.durable);
    this.writer = new MessageWriter(subscription, ingester, this.note, this.sequenceNotes);
  }

  /** Takes each error that the server sends. A refused pull or acknowledgement gets no other. */
  onServerError(error: Error): void {
    const names = `.${this.subscription.stream}.${this.note.durable}.`;
    if (error instanceof PermissionViolationError && `${error.subject}.`.includes(names)) {
      this.puller?.fail(error);
    }
  }

  /** Goes on until `ending`, which must be aborted when the connection ends. */
  async run(connection: NatsConnection, ending: AbortSignal): Promise<void> {
    const interrupt = (): void => this.puller?.fail(ending.reason as Error);
    ending.addEventListener('abort', interrupt);
    while (!ending.aborted) {
      await this.read(connection, ending).catch((error: unknown) => {
        if (!ending.aborted) this.report(error as Error);
      });
      await wait(RETRY_MS, ending);
    }
    this.isPermitted = false;
  }

  private async read(connection: NatsConnection, ending: AbortSignal): Promise<void> {
    const { subscription, note } = this;
    const { metadata } = this.ingester.appender;
    const manager = await jetstreamManager(connection);
    const fetchStream = (): Promise<StreamInfo> => manager.streams.info(subscription.stream);
    const isTemporary = !subscription.durable && !metadata.isDurable;
    const durable = new DurableConsumer(manager, subscription, note.durable, isTemporary);
    const stream = await fetchStream();
    const known = await durable.find(stream);
    await this.resume(manager, stream, known);
    const gaps = new GapDetector(subscription, note, this.ingester, stream, fetchStream);
    gaps.atStart(known);
    // The position must be safe before the consumer, which may have been its source, is replaced.
    await metadata.sync();
    ending.throwIfAborted();
    const consumer = await durable.align(stream, known, note.current);
    note.update({ deliverySeq: consumer.delivered.consumer_seq });
    ending.throwIfAborted();

    const puller = (this.puller = new Puller(connection, consumer, this.pullBytes));
    try {
      puller.request();
      await puller.confirm();
      this.isReading = true;
      this.isPermitted = true;
      for (;;) {
        await this.storePull(puller, gaps, ending);
        if (puller.isIdle) {
          puller.compare(await durable.find(stream));
          await gaps.whenIdle();
        }
        puller.request();
      }
    } finally {
      this.isReading = false;
      this.puller = undefined;
      puller.close();
      await this.writer.settled;
      // At a stop, the sequences of other subjects so far must not count as a gap at the next start.
      if (ending.aborted && gaps.wasCurrent && !connection.isClosed()) await gaps.whenIdle();
    }
  }

  private async storePull(puller: Puller, gaps: GapDetector, ending: AbortSignal): Promise<void> {
    for (let isFirst = true; ; isFirst = false) {
      const delivery = await puller.next();
      if (!delivery) return;
      const startMs = performance.now();
      await gaps.before(delivery, isFirst);
      await this.writer.write(delivery, ending);
      gaps.after(delivery, performance.now() - startMs);
    }
  }

  /** Fits the saved position to the stream, which may have been made anew or set back meanwhile. */
  private async resume(
    manager: JetStreamManager,
    stream: StreamInfo,
    consumer: ConsumerInfo | undefined,
  ): Promise<void> {
    const { note, sequenceNotes: notes } = this;
    const { subject } = this.subscription;
    const position = note.find(stream.created);
    if (!position) {
      const { reliesOnConsumer } = note;
      note.set(firstPosition(stream, subject, consumer, { reliesOnConsumer, notes }));
    } else if (isMadeAnew(stream, position)) {
      this.reportReset('a stream was made anew, and is read from its start');
      note.set(startOf(stream, subject));
    } else if (!position.isRewound && (await isSetBack(manager, stream, position))) {
      this.reportReset('a stream was set back, and is read again for the messages that are new');
      note.update({ created: stream.created, isRewound: true, checkedSeq: 0 });
    } else {
      note.update({ created: stream.created });
    }
  }

  private reportReset(message: string): void {
    const { stream, subject } = this.subscription;
    this.ingester.counts.resets++;
    this.ingester.log.warn({ stream, subject, storedSeq: this.note.current.seq }, message);
  }

  private report(error: Error): void {
    const { stream, subject } = this.subscription;
    this.isPermitted = !isRefusal(error);
    const fields = { stream, subject, reason: error.message };
    this.ingester.throttledLog.warn(
      fields,
      'a stream cannot be read; trying again',
      `${stream} ${subject}`,
    );
  }
}
