import { Queue } from '../base/queue.js';
import type { Period } from '../base/time.js';
import type { Work } from '../base/work.js';
import type { Alert } from './alert.js';

/** Every alert that is firing, and the newest of those that have ended. */
export class History {
  evictedCount = 0;
  /** In the order in which they fired. */
  private readonly episodes = new Set<Alert>();
  /** In the order in which they ended. */
  private readonly ended = new Queue<Alert>();
  private lastSerial = 0;

  constructor(
    private readonly mostEnded: number,
    private readonly onEvict: (alert: Alert) => void,
  ) {}

  /** Takes an alert that has just fired or ended. */
  record(alert: Alert): void {
    alert.serial ||= ++this.lastSerial;
    this.episodes.add(alert);
    if (alert.state !== 'ok') return;
    this.ended.push(alert);
    if (this.ended.length <= this.mostEnded) return;
    const evicted = this.ended.shift()!;
    this.episodes.delete(evicted);
    this.evictedCount++;
    this.onEvict(evicted);
  }

  /** Takes the alerts of an earlier run, in any order. */
  restore(alerts: readonly Alert[]): void {
    const fired = alerts.filter(({ serial }) => serial > 0).sort((a, b) => a.serial - b.serial);
    for (const alert of fired) this.episodes.add(alert);
    this.lastSerial = fired.at(-1)?.serial ?? 0;
    const ended = fired.filter(({ state }) => state === 'ok');
    for (const alert of ended.sort((a, b) => a.endSec! - b.endSec!)) this.record(alert);
  }

  /** The episodes that overlap the period, the oldest first. */
  *overlapping(period: Period, nowSec: number, isWanted: (alert: Alert) => boolean): Work<Alert[]> {
    const found: Alert[] = [];
    for (const alert of this.episodes) {
      if (alert.overlaps(period, nowSec) && isWanted(alert)) found.push(alert);
      yield;
    }
    return found;
  }
}
