import type { Alert } from '../alerting/alert.js';
import { toMessage } from '../alerting/message.js';
import type { Notification, NotificationQueue } from './notification-queue.js';
import type { Receiver, ReceiverParts, ReceiverSettings } from './receiver.js';
import { Sender, type Delivery } from './sender.js';

/** With these, a server or its proxy says that the trouble is not with the message. */
const OUTAGE_STATUSES = new Set([408, 429, 502, 503, 504]);
/** After so long, a message that only gets server errors is suspected of causing them. */
const SUSPECT_AFTER_MS = 3_600_000;

/** The oldest message, while the receiver answers it with server errors. */
interface Blockage {
  readonly entry: Notification;
  /** On the monotonic clock. */
  readonly sinceMs: number;
  /** The subjects that have failed since all were last tried. */
  readonly failedSubjects: Set<string>;
  isProbeDue: boolean;
  /** Whether the receiver has taken another message since this one was last tried. */
  hasTakenAnother: boolean;
}

/**
 * Posts each message by itself, as the library's listeners get it. An outage is waited out, however
 * long. But one message that makes the receiver fail must not block the rest for ever, so after an
 * hour other alerts' messages are tried in turn, and it is given up once one of those gets through.
 */
export class Webhook implements Receiver {
  private readonly queue: NotificationQueue;
  private readonly sender: Sender;
  private blockage: Blockage | undefined = undefined;

  constructor(settings: ReceiverSettings, parts: ReceiverParts) {
    const endpoint = { ...settings, url: new URL(settings.url) };
    this.queue = parts.queue;
    this.sender = new Sender(endpoint, () => this.nextProbe() ?? this.nextInOrder(), parts);
  }

  get queuedCount(): number {
    return this.queue.length;
  }

  tell(alert: Alert, nowSec: number): void {
    this.queue.add(alert.title, toMessage(alert, nowSec));
    this.sender.wake();
  }

  start(): void {
    this.sender.start();
  }

  close(): Promise<void> {
    return this.sender.close();
  }

  private nextInOrder(): Delivery | undefined {
    const [entry] = this.queue.checkOut(1);
    if (entry !== this.blockage?.entry) this.blockage = undefined;
    if (entry === undefined) return undefined;
    return {
      body: entry.body,
      count: 1,
      isHopeless: ({ status }) => {
        if (!isOutage(status)) return isRefusal(status) || this.noteServerError(entry);
        this.blockage = undefined;
        return false;
      },
      settle: () => {
        this.queue.remove(entry);
      },
    };
  }

  /** Returns whether the message has proved to be the cause. */
  private noteServerError(entry: Notification): boolean {
    const nowMs = performance.now();
    const blockage = (this.blockage ??= {
      entry,
      sinceMs: nowMs,
      failedSubjects: new Set(),
      isProbeDue: false,
      hasTakenAnother: false,
    });
    blockage.isProbeDue = !blockage.hasTakenAnother && nowMs - blockage.sinceMs >= SUSPECT_AFTER_MS;
    return blockage.hasTakenAnother;
  }

  private nextProbe(): Delivery | undefined {
    const { blockage, queue } = this;
    if (!blockage?.isProbeDue) return undefined;
    blockage.isProbeDue = false;
    const { failedSubjects } = blockage;
    for (const entry of queue) {
      if (entry.subject === blockage.entry.subject || failedSubjects.has(entry.subject)) continue;
      return {
        body: entry.body,
        count: 1,
        isHopeless() {
          failedSubjects.add(entry.subject);
          return false;
        },
        settle() {
          blockage.hasTakenAnother = true;
          queue.remove(entry);
        },
      };
    }
    failedSubjects.clear();
    return undefined;
  }
}

function isOutage(status: number | undefined): boolean {
  return status === undefined || OUTAGE_STATUSES.has(status);
}

function isRefusal(status: number | undefined): boolean {
  return status !== undefined && status < 500;
}
