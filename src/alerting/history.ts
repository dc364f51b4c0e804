import type { Period } from '../store/time.js';
import type { Work } from '../store/work.js';
import type { Alert } from './alert.js';
import { Queue } from './queue.js';

export interface Episode {
  /** Unique, and rising with the start. */
  readonly serial: number;
  readonly alert: Alert;
}

/** Every alert that is firing, and the newest of those that have ended. */
export class History {
  evictedCount = 0;
  /** Each with its serial, in the order in which they fired. */
  private readonly episodes = new Map<Alert, number>();
  /** In the order in which they ended. */
  private readonly ended = new Queue<Alert>();
  private lastSerial = 0;

  constructor(private readonly mostEnded: number) {}

  /** Takes an alert that has fired, goes on firing, or has ended. */
  record(alert: Alert): void {
    if (!this.episodes.has(alert)) this.episodes.set(alert, ++this.lastSerial);
    if (alert.state !== 'ok') return;
    this.ended.push(alert);
    if (this.ended.length <= this.mostEnded) return;
    this.episodes.delete(this.ended.shift()!);
    this.evictedCount++;
  }

  /** The episodes that overlap the period, the oldest first. One that fires reaches to now. */
  *overlapping(
    period: Period,
    nowSec: number,
    isWanted: (alert: Alert) => boolean,
  ): Work<Episode[]> {
    const found: Episode[] = [];
    for (const [alert, serial] of this.episodes) {
      const overlaps = alert.sinceSec <= period.end && (alert.endSec ?? nowSec) >= period.start;
      if (overlaps && isWanted(alert)) found.push({ serial, alert });
      yield;
    }
    return found;
  }
}
