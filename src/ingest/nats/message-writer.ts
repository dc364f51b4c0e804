import { Pacer } from '../../system/pace.js';
import { wait } from '../../system/wait.js';
import { prepareBody } from '../line-protocol/body.js';
import type { NatsIngester } from './ingester.js';
import { covers, type Position, type PositionNote } from './position.js';
import type { Delivery } from './puller.js';
import type { SequenceNotes } from './sequence-notes.js';
import type { StreamSubscription } from './settings.js';
import { RETRY_MS } from './timing.js';

/**
 * Stores each of a stream's messages exactly once. A message is stored in pieces of whole lines,
 * with pauses between them. Each piece goes into one frame of the WAL together with the position
 * after it, so whenever the process dies, the position says exactly what the store holds.
 */
export class MessageWriter {
  private readonly pacer = new Pacer();
  private unacknowledged: Delivery['message'][] = [];
  private acknowledging: Promise<void> | undefined = undefined;

  constructor(
    private readonly subscription: StreamSubscription,
    private readonly ingester: NatsIngester,
    private readonly note: PositionNote,
    private readonly sequenceNotes: SequenceNotes,
  ) {}

  /** Resolves when all stored messages have been acknowledged, or have failed to be. */
  get settled(): Promise<void> | undefined {
    return this.acknowledging;
  }

  /** Messages must come in the stream's order. Throws if `ending` is aborted between two pieces. */
  async write(delivery: Delivery, ending: AbortSignal): Promise<void> {
    const { note, ingester, pacer } = this;
    const { seq, timeNs, deliverySeq } = delivery;
    if (covers(note.current, seq, timeNs)) {
      note.update({ deliverySeq });
      ingester.counts.repeated++;
    } else if (this.sequenceNotes.has(seq, timeNs)) {
      note.set(positionAfter(delivery, note.current));
      ingester.counts.repeated++;
    } else {
      await this.store(delivery, ending);
      ingester.counts.received++;
    }
    this.unacknowledged.push(delivery.message);
    this.acknowledging ??= Promise.resolve().then(() => this.acknowledge());
    await pacer.run(this.sequenceNotes.deleteIfPassed(note.current.seq));
    if (pacer.isDue) await pacer.pause();
  }

  private async store(delivery: Delivery, ending: AbortSignal): Promise<void> {
    const { ingester, note, pacer } = this;
    const [seq, timeNs] = [delivery.seq, String(delivery.timeNs)];
    const body = await pacer.run(prepareBody([Buffer.from(delivery.message.data)]));
    const { partial } = note.current;
    const isBegun = partial?.seq === seq && partial.timeNs === timeNs;
    let { byte, line } = isBegun ? partial : { byte: 0, line: 1 };
    while (byte < body.length) {
      if (pacer.isDue) await pacer.pause();
      while (!ingester.appender.isWritable && !ending.aborted) await wait(RETRY_MS, ending);
      ending.throwIfAborted();
      await ingester.appender.writeAtomically((batch) => {
        ({ readBytes: byte, nextLine: line } = ingester.writePiece(batch, body, this.subscription, {
          firstByte: byte,
          firstLine: line,
          defaultTimeMs: Number(delivery.timeNs / 1_000_000n),
          shouldStop: () => pacer.isDue,
        }));
        if (byte < body.length) note.update({ partial: { seq, timeNs, byte, line } });
        else note.set(positionAfter(delivery, note.current));
      });
    }
  }

  /** A work queue deletes what is acknowledged, so the WAL is synced first. */
  private async acknowledge(): Promise<void> {
    while (this.unacknowledged.length > 0) {
      const batch = this.unacknowledged;
      this.unacknowledged = [];
      try {
        await this.ingester.appender.metadata.sync();
        for (const message of batch) message.respond('+ACK');
      } catch (error) {
        // The server delivers these messages again, and they are then recognized as repeats.
        this.ingester.throttledLog.warn(
          { reason: (error as Error).message },
          'messages were not acknowledged',
        );
      }
    }
    this.acknowledging = undefined;
  }
}

function positionAfter({ seq, timeNs, deliverySeq }: Delivery, before: Position): Position {
  const { subject, created, checkedSeq } = before;
  // The server's clock can be set back, so the last message need not be the newest.
  const newestNs = timeNs > BigInt(before.timeNs) ? String(timeNs) : before.timeNs;
  return { subject, created, seq, timeNs: newestNs, checkedSeq, deliverySeq };
}
