import { withDefaultLimits } from '../base/limits.js';
import { floorTo, parseDuration, parseMoment, parsePeriod, type Period } from '../base/time.js';
import { Grid, stepForCount } from '../query/grid.js';
import { formatRetention, isRawRetention, parseRetentions } from '../store/retentions.js';

/** One layer, in seconds and as text. A raw layer has `samples`, and 0 for its interval and period. */
export interface LayerInterval {
  interval: number;
  period: number;
  retention: string;
  samples?: number;
}

/**
 * Time expressions. All times are seconds.
 *
 * @example
 * Interval.parseInterval('15m'); // 900
 * const { start, end } = Interval.period('now-6h:now');
 */
export const Interval = {
  now(): number {
    return Interval.toTime(Date.now());
  },

  /** Seconds from JavaScript's milliseconds. */
  toTime(timeMs: number): number {
    return Math.floor(timeMs / 1000);
  },

  /** Rounds down to a multiple of `step`. */
  roundTime(time: number, step: number): number {
    return floorTo(time, step);
  },

  parseInterval(text: string): number {
    return parseDuration(text);
  },

  /** Reads a period such as `now-1d:now-1h`. */
  period(text: string): Period {
    return parsePeriod(text, Interval.now());
  },

  /** Reads one end of a period, such as `now-1h-30m`. */
  partOfPeriod(text: string): number {
    return parseMoment(text, Interval.now());
  },

  /** Reads layers such as `5s:10m, 1m:2h`. */
  retentions(text: string): LayerInterval[] {
    return parseRetentions(text).map((layer) => ({
      ...(isRawRetention(layer)
        ? { interval: 0, period: 0, samples: layer.samples }
        : { interval: layer.stepSec, period: layer.periodSec }),
      retention: formatRetention(layer),
    }));
  },

  /** The times of the rows that a read of this period has. */
  getIntervals(start: number, end: number, step: number): number[] {
    const grid = new Grid({ start, end }, step, withDefaultLimits());
    return Array.from({ length: grid.rowCount }, (_, row) => grid.timeOf(row));
  },

  /** The smallest step that gives at most `count` rows. */
  getIntervalOfFixedCount(start: number, end: number, count: number): number {
    return stepForCount({ start, end }, count);
  },
};
