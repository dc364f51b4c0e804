import { isDeepStrictEqual } from 'node:util';
import type { Alert } from '../alerting/alert.js';
import { Tally } from '../store/counters.js';
import { Alertmanager } from './alertmanager.js';
import type { Outcome } from './outbox.js';
import type { Receiver, ReceiverParts, ReceiverSettings, ReceiverType } from './receiver.js';
import { Webhook } from './webhook.js';

const KINDS = { webhook: Webhook, alertmanager: Alertmanager };

/** All the receivers of `notify`. Each has its own queue, so a dead one delays no other. */
export class Notifier {
  readonly outcomes: Record<ReceiverType, Tally<Outcome>> = {
    webhook: new Tally(),
    alertmanager: new Tally(),
  };
  private receivers = new Map<ReceiverSettings, Receiver>();

  constructor(private readonly parts: Omit<ReceiverParts, 'outcomes'>) {}

  get queuedCount(): number {
    return [...this.receivers.values()].reduce((sum, { queuedCount }) => sum + queuedCount, 0);
  }

  tell(alert: Alert, nowSec: number): void {
    for (const receiver of this.receivers.values()) receiver.tell(alert, nowSec);
  }

  /** Receivers that stay keep their queues. Resolves once the others have sent what they could. */
  async setReceivers(list: readonly ReceiverSettings[]): Promise<void> {
    const old = this.receivers;
    this.receivers = new Map();
    for (const settings of list) {
      const [key = settings, kept] =
        [...old].find(([other]) => isDeepStrictEqual(other, settings)) ?? [];
      old.delete(key);
      this.receivers.set(settings, kept ?? this.create(settings));
    }
    await Promise.all([...old.values()].map((receiver) => receiver.close()));
  }

  private create(settings: ReceiverSettings): Receiver {
    const { type, url } = settings;
    // A webhook's path is often its password.
    const log = this.parts.log.child({ receiver: type, at: new URL(url).origin });
    return new KINDS[type](settings, { ...this.parts, log, outcomes: this.outcomes[type] });
  }
}
