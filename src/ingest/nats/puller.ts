import { setImmediate as nextTurn } from 'node:timers/promises';
import type { ConsumerInfo } from '@nats-io/jetstream';
import {
  createInbox,
  nanos,
  type Msg,
  type NatsConnection,
  type Subscription,
} from '@nats-io/transport-node';
import { Queue } from '../../base/queue.js';
import { PULL_EXPIRY_MS } from './timing.js';

/** A consumer's default for the messages that may wait for their acknowledgement. */
const MAX_PULL_MESSAGES = 1000;
/** A pull that is silent for this much longer than its expiry is given up. */
const GRACE_MS = 2000;
const STATUS_EXPIRED = 408;
const MISSED_DELIVERY = 'a delivery was lost on the way, or another client reads the same consumer';

/** A message of a stream, as a consumer delivers it. */
export interface Delivery {
  readonly message: Msg;
  /** Its sequence in the stream. */
  readonly seq: number;
  /** When the stream received it. */
  readonly timeNs: bigint;
  /** Counts the consumer's deliveries, repeated ones included. */
  readonly deliverySeq: number;
  /** How many messages the consumer has after this one. */
  readonly pending: number;
}

interface Pull {
  readonly reply: string;
  messagesLeft: number;
  bytesLeft: number;
  isEmpty: boolean;
  isOver: boolean;
}

/**
 * Pulls a consumer's messages by bytes, and hands them over in the order sent, with none left out.
 *
 * The client's `consume` is not used. It asks again for ever for a message that is larger than its
 * bytes, and goes on after deliveries were lost on the way.
 */
export class Puller {
  private readonly inbox = createInbox();
  private readonly subscription: Subscription;
  private readonly queue = new Queue<Msg>();
  private pull: Pull | undefined = undefined;
  private pullCount = 0;
  private isNextOversized = false;
  private failure: Error | undefined = undefined;
  private wake: (() => void) | undefined = undefined;
  /** The last delivery that was handed over. */
  private deliverySeq: number;

  constructor(
    private readonly connection: NatsConnection,
    private readonly consumer: ConsumerInfo,
    private readonly maxBytes: number,
  ) {
    this.deliverySeq = consumer.delivered.consumer_seq;
    this.subscription = connection.subscribe(`${this.inbox}.*`, {
      callback: (error, message) => {
        if (error) this.fail(error);
        else if (message.reply) this.onMessage(message);
        else this.onStatus(message);
        this.wake?.();
      },
    });
  }

  /** Whether the last pull waited in vain, so that the consumer had nothing to deliver. */
  get isIdle(): boolean {
    return this.pull?.isEmpty === true && !this.isNextOversized;
  }

  /** Starts a pull. A message that is larger than the limit is pulled alone. */
  request(): void {
    const { stream_name: stream, name, config } = this.consumer;
    // A consumer that was made by hand can have limits of its own for a pull.
    const within = (ours: number, its: number | undefined): number => Math.min(ours, its || ours);
    const batch = this.isNextOversized ? 1 : within(MAX_PULL_MESSAGES, config.max_batch);
    const maxBytes = this.isNextOversized ? 0 : within(this.maxBytes, config.max_bytes);
    const expires = within(nanos(PULL_EXPIRY_MS), config.max_expires);
    const reply = `${this.inbox}.${++this.pullCount}`;
    const bytesLeft = maxBytes || Infinity;
    this.pull = { reply, messagesLeft: batch, bytesLeft, isEmpty: true, isOver: false };
    this.isNextOversized = false;
    const body = JSON.stringify({ batch, max_bytes: maxBytes, expires });
    this.connection.publish(`$JS.API.CONSUMER.MSG.NEXT.${stream}.${name}`, body, { reply });
  }

  /** The next message, or `undefined` once the pull is over. */
  async next(): Promise<Delivery | undefined> {
    const pull = this.pull!;
    while (this.queue.length === 0 && !pull.isOver && !this.failure) {
      const timer = setTimeout(() => {
        pull.isOver = true;
        this.wake?.();
      }, PULL_EXPIRY_MS + GRACE_MS);
      await new Promise<void>((resolve) => (this.wake = resolve));
      clearTimeout(timer);
    }
    if (this.failure) throw this.failure;
    const message = this.queue.shift();
    if (!message) return undefined;
    const delivery = parseDelivery(message);
    if (delivery.deliverySeq !== this.deliverySeq + 1) throw new Error(MISSED_DELIVERY);
    this.deliverySeq++;
    return delivery;
  }

  /** Throws if the server has refused the pull, which it does before it answers a ping. */
  async confirm(): Promise<void> {
    await Promise.race([this.connection.flush(), this.subscription.closed]);
    await nextTurn();
    if (this.failure) throw this.failure;
  }

  /**
   * Throws unless the server's view of an idle consumer agrees with ours. A pull from a deleted
   * consumer can go unanswered, and no later delivery shows that the last one was lost.
   */
  compare(consumer: ConsumerInfo | undefined): void {
    if (!consumer) throw new Error(`the consumer ${this.consumer.name} was deleted`);
    if (consumer.delivered.consumer_seq !== this.deliverySeq) throw new Error(MISSED_DELIVERY);
  }

  /** Ends the pulling: from here on, `next` throws this error. */
  fail(error: Error): void {
    this.failure ??= error;
    this.wake?.();
  }

  close(): void {
    this.subscription.unsubscribe();
  }

  /** The server sends no status for a pull that it has filled exactly, so both limits are counted. */
  private onMessage(message: Msg): void {
    const pull = this.pull!;
    this.queue.push(message);
    pull.isEmpty = false;
    // The client's own count of the subjects, the headers and the payload, which its types leave out.
    pull.bytesLeft -= (message as Msg & { size(): number }).size();
    if (--pull.messagesLeft === 0 || pull.bytesLeft <= 0) pull.isOver = true;
  }

  /**
   * A replicated consumer holds each message until its peers know of the delivery, so a status can
   * overtake them. It says how many of the batch will not come, and the others are waited for.
   */
  private onStatus({ subject, headers }: Msg): void {
    const pull = this.pull!;
    if (subject !== pull.reply || pull.isOver) return;
    const { code = 0, description = '' } = headers ?? {};
    const isFull = /exceeds maxbytes|batch completed/i.test(description);
    if (!isFull && code !== STATUS_EXPIRED) {
      this.fail(new Error(`a pull ended: ${code} ${description}`));
      return;
    }
    pull.messagesLeft -= Number(headers?.get('Nats-Pending-Messages') || pull.messagesLeft);
    pull.isOver = pull.messagesLeft <= 0;
    this.isNextOversized = isFull && pull.isOver && pull.isEmpty;
  }
}

/**
 * Reads the reply subject: `$JS.ACK.<stream>.<consumer>.<tries>.<seq>.<delivery>.<time>.<pending>`.
 * Its longer form has a domain and an account before the stream.
 */
function parseDelivery(message: Msg): Delivery {
  const tokens = message.reply!.split('.');
  const [seq, deliverySeq, timeNs, pending] = tokens.slice(tokens.length === 9 ? 5 : 7);
  return {
    message,
    seq: Number(seq),
    timeNs: BigInt(timeNs!),
    deliverySeq: Number(deliverySeq),
    pending: Number(pending),
  };
}
