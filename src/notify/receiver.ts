import type { Alert } from '../alerting/alert.js';
import type { OutboxParts } from './outbox.js';

export const RECEIVER_TYPES = ['webhook', 'alertmanager'] as const;

export type ReceiverType = (typeof RECEIVER_TYPES)[number];

/** An entry of `notify`. Plain data, so that two can be compared. */
export interface ReceiverSettings {
  readonly type: ReceiverType;
  readonly url: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly timeoutSec: number;
}

export interface ReceiverParts extends OutboxParts {
  /** The alerts that are firing. Others may begin and end along the way. */
  firing(): Iterator<Alert, void>;
}

export interface Receiver {
  readonly queuedCount: number;
  /** Takes an alert that has just fired or ended. */
  tell(alert: Alert, nowSec: number): void;
  close(): Promise<void>;
}
