import { createHash, randomBytes } from 'node:crypto';
import {
  AckPolicy,
  JetStreamApiCodes,
  JetStreamApiError,
  jetstreamManager,
  type Consumer,
  type JsMsg,
} from '@nats-io/jetstream';
import { nanos, type NatsConnection } from '@nats-io/transport-node';
import type { Ledger } from '../../persistence/durability.js';
import { finish } from '../../store/work.js';
import { Pacer } from '../../system/pace.js';
import { wait } from '../../system/wait.js';
import type { Subscription } from './settings.js';
import type { Sink } from './sink.js';

const RETRY_MS = 1000;
/** After so long without an acknowledgement, the server sends a message again. */
const ACK_WAIT_MS = 10_000;
const PULLED_MESSAGES = 100;
const FORGET_EVERY_MS = 30_000;
const INSTANCE_NOTE = 'nats-instance';

/**
 * Reads one subscription from JetStream. A message's samples go into the log in one frame with a
 * note of its sequence, and it is acknowledged once that is synced. So whenever the process dies,
 * the message either comes again and is new, or comes again and is known.
 */
export class StreamReader {
  isReading = false;
  private readonly durable: string;
  private readonly notePrefix: string;
  private unacknowledged: JsMsg[] = [];
  private acknowledging: Promise<void> | undefined = undefined;
  /** Up to here, the server had all acknowledgements at the last look. */
  private ackFloor = 0;

  constructor(
    private readonly subscription: Subscription,
    private readonly sink: Sink,
    private readonly ledger: Ledger,
    private readonly stopping: AbortSignal,
  ) {
    // A name of this data folder's own, so that two instances never take each other's messages.
    const instance = ledger.notes.get(INSTANCE_NOTE) ?? randomBytes(6).toString('hex');
    ledger.setNote(INSTANCE_NOTE, instance);
    const { subject, cluster, stream, durable } = subscription;
    const hash = createHash('sha256')
      .update(JSON.stringify([subject, cluster]))
      .digest('hex');
    this.durable = durable ?? `ringtree-${instance}-${hash.slice(0, 8)}`;
    this.notePrefix = `nats/${stream!}/${this.durable}/`;
  }

  /** Goes on until the stop, or the connection's end. */
  async run(connection: NatsConnection): Promise<void> {
    while (!this.stopping.aborted && !connection.isClosed()) {
      try {
        await this.ledger.sync();
        await this.read(await this.findConsumer(connection));
      } catch (error) {
        const { stream, subject } = this.subscription;
        const reason = (error as Error).message;
        if (this.isStopping()) break;
        this.sink.warn({ stream, subject, reason }, 'a stream cannot be read; trying again');
      }
      await wait(RETRY_MS, this.stopping);
    }
  }

  private isStopping(): boolean {
    return this.stopping.aborted;
  }

  private async findConsumer(connection: NatsConnection): Promise<Consumer> {
    const { durable, subscription } = this;
    const { stream = '', subject } = subscription;
    const manager = await jetstreamManager(connection);
    const known = await manager.consumers.info(stream, durable).catch((error: unknown) => {
      const code = error instanceof JetStreamApiError ? error.code : undefined;
      if (code !== JetStreamApiCodes.ConsumerNotFound) throw error;
    });
    if (!known) {
      // One that nobody can name again need not outlive this process for long.
      const isPassing = !subscription.durable && !this.ledger.isDurable;
      await manager.consumers.add(stream, {
        durable_name: durable,
        filter_subject: subject,
        ack_policy: AckPolicy.Explicit,
        ack_wait: nanos(ACK_WAIT_MS),
        ...(isPassing && { inactive_threshold: nanos(3_600_000) }),
      });
    } else if ((known.config.filter_subject ?? subject) !== subject) {
      throw new Error(`the durable ${durable} is for another subject; choose another name`);
    }
    return manager.jetstream().consumers.get(stream, durable);
  }

  private async read(consumer: Consumer): Promise<void> {
    const { sink, stopping } = this;
    const options = { max_messages: PULLED_MESSAGES, abort_on_missing_resource: true };
    const messages = await consumer.consume(options);
    const stop = (): void => {
      messages.stop();
    };
    stopping.addEventListener('abort', stop);
    if (stopping.aborted) stop();
    const timer = setInterval(() => void this.forgetSettled(consumer), FORGET_EVERY_MS);
    const pacer = new Pacer();
    this.isReading = true;
    try {
      for await (const message of messages) {
        while (!sink.isOpen && !stopping.aborted) await wait(RETRY_MS, stopping);
        if (!sink.isOpen) break;
        this.store(message);
        await sink.durability.commit();
        if (pacer.isDue) await pacer.pause();
      }
    } finally {
      this.isReading = false;
      stop();
      stopping.removeEventListener('abort', stop);
      clearInterval(timer);
      await this.acknowledging;
    }
  }

  private store(message: JsMsg): void {
    const { sink, ledger } = this;
    const key = `${this.notePrefix}${message.seq}`;
    // A stream that was made anew counts from 1 again, so the time must agree too.
    const time = String(message.timestampNanos);
    if (ledger.notes.get(key) === time) {
      sink.counts.repeated++;
    } else {
      ledger.inOneFrame(() => {
        finish(sink.write(message.data, this.subscription));
        ledger.setNote(key, time);
      });
    }
    this.unacknowledged.push(message);
    this.acknowledging ??= Promise.resolve().then(() => this.acknowledge());
  }

  /** Those that a failure leaves out come again. */
  private async acknowledge(): Promise<void> {
    while (this.unacknowledged.length > 0) {
      const batch = this.unacknowledged;
      this.unacknowledged = [];
      try {
        await this.ledger.sync();
        for (const message of batch) message.ack();
      } catch (error) {
        this.sink.warn({ reason: (error as Error).message }, 'messages were not acknowledged');
      }
    }
    this.acknowledging = undefined;
  }

  /** By the floor of the look before, as the server takes a moment to make its own state safe. */
  private async forgetSettled(consumer: Consumer): Promise<void> {
    const { ledger, notePrefix, ackFloor } = this;
    const info = await consumer.info().catch(() => undefined);
    if (info === undefined) return;
    this.ackFloor = info.ack_floor.stream_seq;
    const settled = Math.min(ackFloor, this.ackFloor);
    const pacer = new Pacer();
    for (const key of ledger.notes.keys()) {
      if (pacer.isDue) await pacer.pause();
      if (key.startsWith(notePrefix) && Number(key.slice(notePrefix.length)) <= settled) {
        ledger.setNote(key, '');
      }
    }
  }
}
