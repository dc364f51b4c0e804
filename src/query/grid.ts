import { quote, RingtreeError } from '../base/errors.js';
import { LimitError, type Limits } from '../base/limits.js';
import { ceilTo, floorTo, type Period } from '../base/time.js';

/** Evenly spaced rows that start on multiples of the step, and include both ends of a period. */
export class Grid {
  readonly startSec: number;
  readonly rowCount: number;

  constructor(
    readonly period: Period,
    readonly stepSec: number,
    readonly limits: Limits,
    /** Added to the multiples of the step. */
    phaseSec = 0,
  ) {
    checkPeriod(period);
    if (!Number.isSafeInteger(stepSec) || stepSec < 1) {
      throw new RingtreeError('ERR_INVALID_TIME', `the step is ${stepSec} s; the smallest is 1s`);
    }
    this.startSec = floorTo(period.start - phaseSec, stepSec) + phaseSec;
    this.rowCount = Math.floor((period.end - this.startSec) / stepSec) + 1;
    if (this.rowCount > limits.rows) {
      const problem = `a series would have ${this.rowCount} rows; ask for fewer`;
      throw LimitError.of(limits, 'rows', problem);
    }
  }

  /** A single row that is exactly the period. */
  static ofOneRow(period: Period, limits: Limits): Grid {
    return new Grid(period, period.end - period.start + 1, limits, period.start);
  }

  /** Where the last row ends. */
  get endSec(): number {
    return this.timeOf(this.rowCount);
  }

  timeOf(row: number): number {
    return this.startSec + row * this.stepSec;
  }

  rowAt(timeSec: number): number {
    return Math.floor((timeSec - this.startSec) / this.stepSec);
  }

  /** In seconds. Only in a `LocalGrid` can this differ from the step. */
  widthOf(row: number): number {
    return this.timeOf(row + 1) - this.timeOf(row);
  }

  /** How many rows from this one on have its width, up to `maxCount`. */
  countEven(row: number, maxCount: number): number {
    return Math.min(maxCount, this.rowCount - row);
  }
}

/** The smallest multiple of `unitSec`, from `leastSec` up, that gives at most `count` rows. */
export function stepForCount(period: Period, count: number, unitSec = 1, leastSec = 1): number {
  checkPeriod(period);
  if (!(count >= 1)) {
    const message = `the point count is ${quote(count)}; ask for at least 1`;
    throw new RingtreeError('ERR_INVALID_ARGUMENT', message);
  }
  const rows = Math.floor(count);
  const { start, end } = period;
  if (rows === 1 && start < 0 && end >= 0) {
    const message = 'one row cannot hold times on both sides of 1970; ask for at least 2 points';
    throw new RingtreeError('ERR_INVALID_ARGUMENT', message);
  }
  // Mirroring keeps the rows of a period before 1970, and the times below stay positive.
  if (end < 0) return stepForCount({ start: -1 - end, end: -1 - start }, rows, unitSec, leastSec);

  let stepSec = ceilTo(Math.max((end - start + 1) / rows, leastSec), unitSec);
  for (;;) {
    const endRow = Math.floor(start / stepSec) + rows;
    if (end < endRow * stepSec) return stepSec;
    // No step fits until the end falls in a row before `endRow`, or a start before 1970 moves up.
    const nextSec = Math.min(
      endRow > 0 ? Math.floor(end / endRow) + 1 : Infinity,
      start < -stepSec ? start / (Math.floor(start / stepSec) + 1) : Infinity,
    );
    stepSec = ceilTo(nextSec, unitSec);
  }
}

function checkPeriod({ start, end }: Period): void {
  if (!Number.isSafeInteger(start) || !Number.isSafeInteger(end)) {
    const message = `the period from ${quote(start)} to ${quote(end)} is not in whole seconds`;
    throw new RingtreeError('ERR_INVALID_TIME', message);
  }
  if (start > end) {
    const message = `the period starts at ${start} s, after its end at ${end} s`;
    throw new RingtreeError('ERR_INVALID_TIME', message);
  }
}
