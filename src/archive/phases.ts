import type { Address } from '../ingest/appender.js';

/**
 * Version 1.5 states a snapshot's times from the snapshot's start, which moves them by up to half a
 * step, and can repeat the last sample of the snapshot before. This moves them back onto the ticks of
 * the series' first time, so that the repeat replaces its original in a raw series too.
 */
export class Phases {
  private readonly ticks = new Map<string, number>();

  /** Returns a function that moves the series' times. The first that it is ever given sets the ticks. */
  alignerOf({ path }: Address, stepSec: number): (timeSec: number) => number {
    const key = JSON.stringify([stepSec, path]);
    let tickSec = this.ticks.get(key);
    return (timeSec) => {
      if (tickSec === undefined) this.ticks.set(key, (tickSec = timeSec));
      return tickSec + Math.round((timeSec - tickSec) / stepSec) * stepSec;
    };
  }
}
