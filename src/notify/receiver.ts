import type { Alert } from '../alerting/alert.js';
import type { Clock } from '../base/time.js';
import type { NotificationQueue } from './notification-queue.js';
import type { SenderParts } from './sender.js';

export const RECEIVER_TYPES = ['webhook', 'alertmanager'] as const;

export type ReceiverType = (typeof RECEIVER_TYPES)[number];

/** An entry of `notify`. Plain data, so that two can be compared. */
export interface ReceiverSettings {
  readonly type: ReceiverType;
  readonly url: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly timeoutSec: number;
}

export interface ReceiverParts extends SenderParts {
  readonly queue: NotificationQueue;
  readonly clock: Clock;
  /** The alerts that are firing. */
  firing(): Iterable<Alert>;
}

export interface Receiver {
  readonly queuedCount: number;
  /** Takes an alert that has just fired or ended. Never waits. */
  tell(alert: Alert, nowSec: number): void;
  /** Begins to send. */
  start(): void;
  /** Sends what it can for a short while, and leaves the rest in the queue. */
  close(): Promise<void>;
}
