import { isDeepStrictEqual } from 'node:util';
import type { Alert } from '../alerting/alert.js';
import { Tally } from '../base/counters.js';
import type { Metadata } from '../persistence/durability.js';
import type { Logger } from '../system/log.js';
import { Pacer } from '../system/pace.js';
import { Alertmanager } from './alertmanager.js';
import { findPredecessors, type Identity } from './identity.js';
import type { NotificationQueue } from './notification-queue.js';
import { QueueRegistry } from './queue-registry.js';
import type { Receiver, ReceiverParts, ReceiverSettings, ReceiverType } from './receiver.js';
import type { Outcome } from './sender.js';
import { Webhook } from './webhook.js';

const KINDS = { webhook: Webhook, alertmanager: Alertmanager };

interface NotifierParts extends Pick<ReceiverParts, 'clock' | 'log' | 'firing' | 'gate'> {
  /** How many notifications may wait for each receiver. */
  readonly capacity: number;
}

/** A queue and whose it is. One that has just been read from the folder has no receiver yet. */
interface Channel {
  readonly identity: Identity;
  readonly queue: NotificationQueue;
  readonly log: Logger;
  readonly settings?: ReceiverSettings;
  readonly receiver?: Receiver;
  hasOverflowed?: boolean;
}

/** All the receivers of `notify`. Each has its own queue, so a dead one delays no other. */
export class Notifier {
  readonly outcomes: Record<ReceiverType, Tally<Outcome>> = {
    webhook: new Tally(),
    alertmanager: new Tally(),
  };
  private registry = new QueueRegistry();
  private channels: Channel[] = [];
  private unstarted: Receiver[] = [];

  constructor(private readonly parts: NotifierParts) {}

  get queuedCount(): number {
    return this.channels.reduce((sum, { receiver }) => sum + (receiver?.queuedCount ?? 0), 0);
  }

  /** Reads the queues of the last run, which `setReceivers` then hands out. */
  async open(folder: Metadata): Promise<void> {
    const { log } = this.parts;
    this.registry = new QueueRegistry(folder);
    for (const { queue, identity } of await new Pacer().run(this.registry.load())) {
      if (identity) this.channels.push({ identity, queue, log });
      else await this.discard({ queue, log });
    }
  }

  tell(alert: Alert, nowSec: number): void {
    for (const channel of this.channels) {
      if (channel.queue.length === 0) channel.hasOverflowed = false;
      channel.receiver?.tell(alert, nowSec);
      this.enforceCapacity(channel);
    }
  }

  /**
   * Resolves once the receivers that go have sent what they could. The new ones queue what they
   * are told meanwhile, and send nothing before `start`, so no queue ever has two senders.
   */
  async setReceivers(list: readonly ReceiverSettings[]): Promise<void> {
    const identities = await Promise.all(list.map((settings) => this.registry.identify(settings)));
    const old = this.channels;
    const predecessors = findPredecessors(old, identities);
    this.channels = list.map((settings, index) => {
      const predecessor = predecessors[index];
      if (predecessor && isDeepStrictEqual(predecessor.settings, settings)) return predecessor;
      return this.connect(settings, identities[index]!, predecessor?.queue);
    });
    const retire = async (channel: Channel): Promise<void> => {
      await channel.receiver?.close();
      if (!predecessors.includes(channel)) await this.discard(channel);
    };
    await Promise.all(old.filter((channel) => !this.channels.includes(channel)).map(retire));
  }

  /** Lets the receivers that `setReceivers` has made begin to send. */
  start(): void {
    for (const receiver of this.unstarted.splice(0)) receiver.start();
  }

  /** What cannot be sent within a short while stays in the data folder, if there is one. */
  async close(): Promise<void> {
    const closeOne = async (channel: Channel): Promise<void> => {
      const { receiver, queue, log } = channel;
      await receiver?.close();
      if (!queue.isDurable) await this.discard(channel);
      const count = queue.length;
      const until = this.parts.gate ? 'for the next leader' : 'until the next start';
      if (count > 0) log.warn({ count }, `notifications stay queued ${until}`);
    };
    await Promise.all(this.channels.splice(0).map(closeOne));
  }

  private connect(
    settings: ReceiverSettings,
    identity: Identity,
    queue = this.registry.create(),
  ): Channel {
    const { type, url } = settings;
    // A webhook's path is often its password.
    const log = this.parts.log.child({ receiver: type, at: new URL(url).origin });
    const outcomes = this.outcomes[type];
    const receiver = new KINDS[type](settings, { ...this.parts, queue, log, outcomes });
    this.registry.assign(queue, identity);
    this.unstarted.push(receiver);
    if (queue.length > 0) log.info({ count: queue.length }, 'queued notifications will be sent');
    return { identity, queue, log, settings, receiver };
  }

  private enforceCapacity(channel: Channel): void {
    const droppedCount = channel.queue.trim(this.parts.capacity);
    if (droppedCount === 0) return;
    this.outcomes[channel.identity.type].add('dropped', droppedCount);
    if (channel.hasOverflowed) return;
    channel.hasOverflowed = true;
    channel.log.error('notifications are being dropped (limits.notify-queue)');
  }

  private async discard(channel: Pick<Channel, 'queue' | 'log'> & Partial<Channel>): Promise<void> {
    const { identity, queue, log } = channel;
    const count = queue.length;
    await new Pacer().run(this.registry.remove(queue));
    if (count === 0) return;
    if (identity) this.outcomes[identity.type].add('dropped', count);
    log.error({ count }, 'notifications were dropped unsent');
  }
}
