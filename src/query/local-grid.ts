import type { Limits } from '../base/limits.js';
import type { TimeZone } from '../base/time-zone.js';
import { floorTo, type Period } from '../base/time.js';
import { Grid } from './grid.js';

/**
 * Rows that are evenly spaced on the clocks of a time zone, such as its days. A row in which the
 * clocks change is shorter or longer than the step, so a `Querier` cannot be given this grid.
 */
export class LocalGrid extends Grid {
  declare readonly period: Period;
  declare readonly startSec: number;
  private readonly localStartSec: number;

  constructor(
    period: Period,
    stepSec: number,
    limits: Limits,
    /** Added to the multiples of the step, in local time. */
    private readonly phaseSec: number,
    private readonly zone: TimeZone,
  ) {
    const start = localStartOfRow(period.start, stepSec, phaseSec, zone);
    const end = localStartOfRow(period.end, stepSec, phaseSec, zone);
    super({ start, end }, stepSec, limits, phaseSec);
    this.period = period;
    this.localStartSec = start;
    this.startSec = zone.fromLocal(start);
  }

  override timeOf(row: number): number {
    return this.zone.fromLocal(this.localStartSec + row * this.stepSec);
  }

  override rowAt(timeSec: number): number {
    const { stepSec, phaseSec, zone } = this;
    return (localStartOfRow(timeSec, stepSec, phaseSec, zone) - this.localStartSec) / stepSec;
  }

  override countEven(row: number, maxCount: number): number {
    const [widthSec, most] = [this.widthOf(row), super.countEven(row, maxCount)];
    let count = 1;
    while (count < most && this.widthOf(row + count) === widthSec) count++;
    return count;
  }
}

function localStartOfRow(
  timeSec: number,
  stepSec: number,
  phaseSec: number,
  zone: TimeZone,
): number {
  let localSec = floorTo(zone.toLocal(timeSec) - phaseSec, stepSec) + phaseSec;
  // Clocks that were put back show a time again, but a row that has ended does not come back.
  while (zone.fromLocal(localSec + stepSec) <= timeSec) localSec += stepSec;
  return localSec;
}
