import type { Alert, AlertState } from '../../alerting/alert.js';
import type { Work } from '../../base/work.js';
import { alertNumberOf, AlertParser } from '../../notify/alert-notes.js';
import type { Logger } from '../../system/log.js';

/** Alerts and episodes as the leaders' notes have them. */
export class Mirror {
  /** By their notes' numbers. */
  readonly alerts = new Map<number, Alert>();
  readonly counts: Record<AlertState, number> = { pending: 0, firing: 0, ok: 0 };
  private readonly parser = new AlertParser();

  constructor(private readonly log: Logger) {}

  *load(notes: Iterable<readonly [key: string, text: string]>): Work {
    for (const [key, text] of notes) {
      this.take(key, text);
      yield;
    }
  }

  /** Takes any note, and never throws. */
  take(key: string, text: string): void {
    const { alerts, counts } = this;
    const number = alertNumberOf(key);
    if (number === undefined) return;
    const old = alerts.get(number);
    const alert = text === '' ? undefined : this.parse(key, text);
    if (old) counts[old.state]--;
    if (alert) counts[alert.state]++;
    if (alert) alerts.set(number, alert);
    else alerts.delete(number);
  }

  private parse(key: string, text: string): Alert | undefined {
    try {
      return this.parser.parse(text);
    } catch (error) {
      this.log.error({ key, reason: (error as Error).message }, "an alert's note cannot be read");
      return undefined;
    }
  }
}
