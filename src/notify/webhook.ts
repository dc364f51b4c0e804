import type { Alert } from '../alerting/alert.js';
import { toMessage, type AlertMessage } from '../alerting/message.js';
import { Outbox } from './outbox.js';
import type { Receiver, ReceiverParts, ReceiverSettings } from './receiver.js';

/** Posts each message by itself, as the library's listeners get it. */
export class Webhook implements Receiver {
  private readonly outbox: Outbox<AlertMessage>;

  constructor(settings: ReceiverSettings, parts: ReceiverParts) {
    this.outbox = new Outbox(
      { ...settings, url: new URL(settings.url) },
      { batchSize: 1, toJson: ([message]) => JSON.stringify(message) },
      parts,
    );
  }

  get queuedCount(): number {
    return this.outbox.length;
  }

  tell(alert: Alert, nowSec: number): void {
    this.outbox.add(toMessage(alert, nowSec));
  }

  close(): Promise<void> {
    return this.outbox.close();
  }
}
