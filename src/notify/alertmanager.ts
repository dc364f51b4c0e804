import type { Alert } from '../alerting/alert.js';
import { Outbox } from './outbox.js';
import type { Receiver, ReceiverParts, ReceiverSettings } from './receiver.js';

const ROUTE = '/api/v2/alerts';
const BATCH_SIZE = 250;
/** Alertmanager asks for 30 s to 3 min, and forgets its alerts when it restarts. */
const RESEND_MS = 30_000;
/** After so long without word, Alertmanager takes an alert as resolved. */
const VALID_MS = 300_000;

/** Speaks Alertmanager's API v2, in which a firing alert must be sent again and again. */
export class Alertmanager implements Receiver {
  private readonly outbox: Outbox<Alert>;
  private readonly timer: NodeJS.Timeout;
  /** The rest of a round of resending. It takes no room in the queue, however many are firing. */
  private round: Iterator<Alert, void> | undefined = undefined;

  constructor(
    settings: ReceiverSettings,
    private readonly parts: ReceiverParts,
  ) {
    const url = new URL(settings.url);
    const base = url.pathname.replace(/\/$/, '');
    url.pathname = base.endsWith(ROUTE) ? base : base + ROUTE;
    const toJson = (alerts: readonly Alert[]): string =>
      JSON.stringify(alerts.map((alert) => toPostable(alert, parts.clock())));
    const format = { batchSize: BATCH_SIZE, toJson, spare: () => this.nextToResend() };
    this.outbox = new Outbox({ ...settings, url }, format, parts);
    this.timer = setInterval(this.resend.bind(this), RESEND_MS);
    this.resend();
  }

  get queuedCount(): number {
    return this.outbox.length;
  }

  tell(alert: Alert): void {
    this.outbox.add(alert);
  }

  close(): Promise<void> {
    clearInterval(this.timer);
    this.round = undefined;
    return this.outbox.close();
  }

  private resend(): void {
    this.round ??= this.parts.firing();
    this.outbox.wake();
  }

  private nextToResend(): Alert | undefined {
    const step = this.round?.next();
    if (step && !step.done) return step.value;
    this.round = undefined;
    return undefined;
  }
}

/** The alert as it is now. Its labels are its identity, so they hold nothing that changes. */
function toPostable(alert: Alert, nowMs: number): object {
  const { rule, path, tags, endSec } = alert;
  const { cluster, host, metric } = tags;
  const additional = Object.entries(rule.additional).map(([key, value]): [string, string] => [
    // One name that Alertmanager does not allow would cost the whole alert.
    key.replace(/\W/g, '_').replace(/^(?=\d|$)/, '_'),
    typeof value === 'string' ? value : JSON.stringify(value),
  ]);
  return {
    labels: { alertname: rule.id, path, severity: rule.condition.level, cluster, host, metric },
    annotations: {
      summary: alert.title,
      description: alert.description,
      value: String(alert.value),
      ...Object.fromEntries(additional),
    },
    startsAt: new Date(alert.sinceSec * 1000),
    endsAt: new Date(endSec === undefined ? nowMs + VALID_MS : endSec * 1000),
  };
}
