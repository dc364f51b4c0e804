import type { Alert } from '../alerting/alert.js';
import type { Receiver, ReceiverParts, ReceiverSettings } from './receiver.js';
import { Sender, type Delivery } from './sender.js';

const ROUTE = '/api/v2/alerts';
const BATCH_SIZE = 250;
/** Alertmanager asks for 30 s to 3 min, and forgets its alerts when it restarts. */
const RESEND_MS = 30_000;
/** After so long without word, Alertmanager takes an alert as resolved. */
const VALID_MS = 300_000;
/** These object to the body. Any other status, such as a proxy's 404, is taken as an outage. */
const REFUSAL_STATUSES = new Set<number | undefined>([400, 413, 422]);

/** An episode in Alertmanager's terms. Its labels are its identity, so none of them changes. */
interface Episode {
  readonly labels: Record<string, string | undefined>;
  readonly annotations: Record<string, string>;
  readonly startSec: number;
  readonly endSec: number | undefined;
}

/**
 * Speaks Alertmanager's API v2, in which a firing alert must be sent again and again. So only the
 * ends of alerts are queued. They go first, as Alertmanager keeps what it heard last of a set of
 * labels, and an old end must not resolve a new episode.
 */
export class Alertmanager implements Receiver {
  private readonly sender: Sender;
  /** The firing alerts that are to be sent, in turn. */
  private readonly due = new Set<Alert>();
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(
    settings: ReceiverSettings,
    private readonly parts: ReceiverParts,
  ) {
    const url = new URL(settings.url);
    const base = url.pathname.replace(/\/$/, '');
    url.pathname = base.endsWith(ROUTE) ? base : base + ROUTE;
    this.sender = new Sender({ ...settings, url }, () => this.nextDelivery(), parts);
  }

  get queuedCount(): number {
    return this.parts.queue.length + this.due.size;
  }

  tell(alert: Alert): void {
    if (alert.state === 'firing') {
      this.due.add(alert);
    } else {
      this.due.delete(alert);
      this.parts.queue.add(alert.title, toEpisode(alert));
    }
    this.sender.wake();
  }

  start(): void {
    this.timer = setInterval(this.resend.bind(this), RESEND_MS);
    this.resend();
    this.sender.start();
  }

  close(): Promise<void> {
    clearInterval(this.timer);
    return this.sender.close();
  }

  private resend(): void {
    for (const alert of this.parts.firing()) this.due.add(alert);
    this.sender.wake();
  }

  private nextDelivery(): Delivery | undefined {
    const { queue, clock } = this.parts;
    const ended = queue.checkOut(BATCH_SIZE);
    const firing: Alert[] = [];
    for (const alert of this.due) {
      if (ended.length + firing.length === BATCH_SIZE) break;
      firing.push(alert);
    }
    const episodes = [...ended.map(({ body }) => body as Episode), ...firing.map(toEpisode)];
    if (episodes.length === 0) return undefined;
    const nowMs = clock();
    return {
      body: episodes.map((episode) => toPostable(episode, nowMs)),
      count: episodes.length,
      isHopeless: ({ status }) => REFUSAL_STATUSES.has(status),
      settle: () => {
        for (const entry of ended) queue.remove(entry);
        for (const alert of firing) this.due.delete(alert);
      },
    };
  }
}

function toEpisode(alert: Alert): Episode {
  const { rule, path, tags, sinceSec, endSec } = alert;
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
    startSec: sinceSec,
    endSec,
  };
}

/**
 * After the clock has been set back, an episode's times can be ahead of it. Alertmanager would
 * refuse a start that is after the end, and would keep firing until an end that is still to come.
 */
function toPostable({ labels, annotations, startSec, endSec }: Episode, nowMs: number): object {
  return {
    labels,
    annotations,
    startsAt: new Date(Math.min(startSec * 1000, nowMs)),
    endsAt: new Date(endSec === undefined ? nowMs + VALID_MS : Math.min(endSec * 1000, nowMs)),
  };
}
