import {
  AckPolicy,
  DeliverPolicy,
  JetStreamApiCodes,
  JetStreamApiError,
  RetentionPolicy,
  type ConsumerConfig,
  type ConsumerInfo,
  type JetStreamManager,
  type StreamInfo,
} from '@nats-io/jetstream';
import { nanos } from '@nats-io/transport-node';
import type { Position } from './position.js';
import type { StreamSubscription } from './settings.js';
import { holdsOnly } from './stream-facts.js';
import { ACK_WAIT_MS } from './timing.js';

const TEMPORARY_LIFE_MS = 3_600_000;

/** A subscription's durable consumer, which is made to follow the position in the data folder. */
export class DurableConsumer {
  constructor(
    private readonly manager: JetStreamManager,
    private readonly subscription: StreamSubscription,
    private readonly name: string,
    /** Whether nobody can name it after this process, so that the server may delete it. */
    private readonly isTemporary: boolean,
  ) {}

  /** Returns `undefined` if it is missing. Throws if it is there, but cannot serve. */
  async find(stream: StreamInfo): Promise<ConsumerInfo | undefined> {
    const info = await this.infoOf(this.name);
    if (!info) return undefined;
    const { subject } = this.subscription;
    const { filter_subject: single, filter_subjects: several, ...config } = info.config;
    const filters = several ?? (single ? [single] : []);
    const fits = filters.length === 0 ? holdsOnly(stream, subject) : filters.join(' ') === subject;
    const unfit = (why: string): Error =>
      new Error(`the durable ${this.name} ${why}; choose another name`);
    if (!fits) throw unfit(`is for another subject (${filters.join(', ') || 'all of the stream'})`);
    if (config.deliver_subject) throw unfit('is a push consumer');
    if (config.headers_only) throw unfit('delivers only headers');
    return info;
  }

  /**
   * Returns a consumer that delivers all messages after the position, in order. One that is ahead,
   * or would send unacknowledged messages later than newer ones, is made again with its settings.
   */
  async align(
    stream: StreamInfo,
    known: ConsumerInfo | undefined,
    position: Position,
  ): Promise<ConsumerInfo> {
    const seq = position.isRewound ? 0 : position.seq;
    const { retention } = stream.config;
    const isAligned = known?.num_ack_pending === 0 && known.delivered.stream_seq <= seq;
    // An interest stream drops what no consumer waits for, so a second one stands in meanwhile.
    const standIn = retention === RetentionPolicy.Interest ? `${this.name}-stand-in` : undefined;
    let consumer = known;
    if (known && !isAligned) {
      if (standIn) await this.add({ ...this.defaults(), durable_name: standIn });
      await this.manager.consumers.delete(this.subscription.stream, this.name);
      consumer = undefined;
    }
    // A work queue allows no other start than its first message.
    const startsLater = seq > 0 && retention !== RetentionPolicy.Workqueue;
    consumer ??= await this.add({
      ...(known?.config ?? this.defaults()),
      deliver_policy: startsLater ? DeliverPolicy.StartSequence : DeliverPolicy.All,
      opt_start_seq: startsLater ? seq + 1 : undefined,
      opt_start_time: undefined,
    });
    // It may also be left from a try that was cut short.
    if (standIn && (await this.infoOf(standIn))) {
      await this.manager.consumers.delete(this.subscription.stream, standIn);
    }
    return consumer;
  }

  private defaults(): Partial<ConsumerConfig> {
    return {
      durable_name: this.name,
      filter_subject: this.subscription.subject,
      ack_policy: AckPolicy.Explicit,
      ack_wait: nanos(ACK_WAIT_MS),
      ...(this.isTemporary && { inactive_threshold: nanos(TEMPORARY_LIFE_MS) }),
    };
  }

  private add(config: Partial<ConsumerConfig>): Promise<ConsumerInfo> {
    return this.manager.consumers.add(this.subscription.stream, config);
  }

  private async infoOf(name: string): Promise<ConsumerInfo | undefined> {
    try {
      return await this.manager.consumers.info(this.subscription.stream, name);
    } catch (error) {
      const code = error instanceof JetStreamApiError ? error.code : undefined;
      if (code !== JetStreamApiCodes.ConsumerNotFound) throw error;
      return undefined;
    }
  }
}
