// The functions that give one value for each interval, such as each day.
import { withArrays } from '../../../base/memory-meter.js';
import { TimeZone } from '../../../base/time-zone.js';
import { ALL_TIME, floorTo } from '../../../base/time.js';
import type { Work } from '../../../base/work.js';
import type { Grid } from '../../grid.js';
import { inPieces, PIECE_ROWS } from '../../pieces.js';
import { each, gridOf, readHeld, readOnto, rowsOf, type Alignment, type Curve } from '../curve.js';
import {
  boolean,
  deferredSeries,
  define,
  interval,
  optional,
  parameter,
  reducerName,
  refuse,
  type DeferredSeries,
  type Definition,
  type Scope,
} from '../definition.js';
import { named } from '../naming.js';
import { REDUCERS, type ReducerName } from '../reducers.js';
import { derive, perSeries } from './derive.js';

const HOUR_SEC = 3600;
const DAY_SEC = 86_400;
const UNITS = ['seconds', 'minutes', 'hours', 'days', 'weeks', 'months', 'years'] as const;
/** Graphite knows a unit by its start, and `weeks7` are weeks that start on Sunday. */
const UNIT = /^\s*\d*(s|min|h|d|w|mon|y)[a-z]*([1-7])?\s*$/i;

interface CalendarUnit {
  readonly unit: (typeof UNITS)[number];
  /** From 1 for Monday. */
  readonly weekday?: number;
}

const INTERVAL = interval('intervalString', ['10min', '1h', '1d']);
const FUNC = optional(reducerName(), 'sum');
const ALIGN_TO = {
  ...parameter<CalendarUnit | false>('string', `one of ${UNITS.join(', ')}`, ({ text }) => {
    // Older dashboards have a boolean here, which Graphite ignores.
    if (/^(true|false)$/i.test(text)) return false;
    const [, start, weekday = 1] = UNIT.exec(text) ?? [];
    const unit = start && UNITS.find((name) => name.startsWith(start.toLowerCase()));
    return unit ? { unit, weekday: Number(weekday) } : undefined;
  })('alignTo'),
  options: UNITS,
};

export const INTERVALS: readonly Definition[] = [
  perSeries(
    'summarize',
    'One value for each interval, counted from 1970 in the time zone, or else from the start.',
    [INTERVAL, FUNC, optional(boolean('alignToFrom'), false)],
    (curve, [{ text, seconds }, func, alignsToStart], scope) => {
      const name = `summarize(${curve.name}, "${text}", "${func}"${alignsToStart ? ', true' : ''})`;
      const startSec = alignsToStart ? startOf(curve, scope) : undefined;
      return summarize(curve, name, intervalsOf(scope, seconds, startSec), func);
    },
  ),
  define({
    name: 'smartSummarize',
    description:
      'The same, counted from the start of the range, or from that of its year, month, week, day, ' +
      'hour or minute.',
    parameters: [deferredSeries(), INTERVAL, FUNC, optional(ALIGN_TO)],
    *apply(scope, find, { text, seconds }, func, unit) {
      const make = (curve: Curve, intervals: Alignment): Curve =>
        summarize(curve, `smartSummarize(${curve.name}, "${text}", "${func}")`, intervals, func);
      if (unit) return yield* alignedTo(unit, scope, find, seconds, make);
      return yield* each(yield* find(scope.period), (curve) =>
        make(curve, intervalsOf(scope, seconds, startOf(curve, scope))),
      );
    },
  }),
  define({
    name: 'hitcount',
    description:
      'Turns a rate per second into the amount in each interval. Those end with the range, or else ' +
      'start with its day, hour or minute.',
    parameters: [deferredSeries(), INTERVAL, optional(boolean('alignToInterval'), false)],
    *apply(scope, find, { text, seconds }, isAligned) {
      const { period, limits } = scope;
      const make = (curve: Curve, intervals: Alignment): Curve => ({
        ...perInterval(
          curve,
          `hitcount(${curve.name}, "${text}"${isAligned ? ', true' : ''})`,
          intervals,
        ),
        held: { start: curve.held.start - curve.stepSec, end: curve.held.end + curve.stepSec },
        read: (grid) => countHits(curve, grid),
      });
      if (isAligned) return yield* alignedTo(largestUnitIn(seconds), scope, find, seconds, make);
      return yield* each(yield* find(period), (curve) =>
        make(curve, intervalsOf(scope, seconds, rowsOf(curve, period, limits).endSec)),
      );
    },
  }),
  perSeries(
    'compressPeriodicGaps',
    'If the first three values have equal gaps between them, the last value in each such interval.',
    [],
    function* (curve, _, { period, limits }) {
      const name = `compressPeriodicGaps(${curve.name})`;
      const rows = yield* readHeld(curve, period, limits, 'last');
      const intervals = rows && (yield* intervalsBetweenValues(rows.values, rows.grid));
      return intervals ? summarize(curve, name, intervals, 'last') : { ...curve, ...named(name) };
    },
  ),
];

/**
 * Intervals of which one starts at `startSec`, or else with 1970 in the time zone. Those of more than
 * an hour follow the zone's clocks, so a day can have 23 or 25 hours. Shorter ones keep their length.
 */
export function intervalsOf(
  { timeZone, period }: Scope,
  stepSec: number,
  startSec?: number,
): Alignment {
  if (stepSec < 1) refuse('the interval must be at least a second');
  if (timeZone === TimeZone.UTC || stepSec <= HOUR_SEC) {
    const phaseSec = (startSec ?? -timeZone.offsetAt(period.start)) % stepSec;
    return { stepSec, phaseSec, zone: undefined };
  }
  const phaseSec = startSec === undefined ? 0 : timeZone.toLocal(startSec) % stepSec;
  return { stepSec, phaseSec, zone: timeZone };
}

/** Raw samples can be cut anywhere, but other series only between their rows. */
function startOf(curve: Curve, { period, limits }: Scope): number {
  return curve.samples ? period.start : rowsOf(curve, period, limits).startSec;
}

function perInterval(curve: Curve, name: string, intervals: Alignment): Curve {
  return { ...derive(curve, name), ...intervals, cadence: undefined };
}

function summarize(curve: Curve, name: string, intervals: Alignment, func: ReducerName): Curve {
  const reducer = REDUCERS[func];
  // A row of the series counts where it starts, which can be before its first sample.
  const held = { start: curve.held.start - curve.stepSec, end: curve.held.end };
  return {
    ...perInterval(curve, name, intervals),
    unit: func === 'count' ? undefined : curve.unit,
    held: 'countsNulls' in reducer ? ALL_TIME : held,
    read: (grid) => readOnto(curve, grid, reducer),
  };
}

/** The first interval is whole, also where it begins before the range. */
function* alignedTo(
  unit: CalendarUnit,
  scope: Scope,
  find: DeferredSeries,
  stepSec: number,
  make: (curve: Curve, intervals: Alignment) => Curve,
): Work<Curve[]> {
  const { period, limits, timeZone } = scope;
  const intervals = intervalsOf(scope, stepSec, startOfUnit(unit, period.start, timeZone));
  const curves = yield* find({ ...period, start: rowsOf(intervals, period, limits).startSec });
  return yield* each(curves, (curve) => {
    const made = make(curve, intervals);
    return {
      ...made,
      read: (grid, consolidation) =>
        made.read(
          gridOf(intervals, { ...grid.period, start: grid.startSec }, limits),
          consolidation,
        ),
    };
  });
}

function largestUnitIn(seconds: number): CalendarUnit {
  if (seconds >= DAY_SEC) return { unit: 'days' };
  if (seconds >= HOUR_SEC) return { unit: 'hours' };
  return { unit: seconds >= 60 ? 'minutes' : 'seconds' };
}

function startOfUnit({ unit, weekday = 1 }: CalendarUnit, timeSec: number, zone: TimeZone): number {
  if (unit === 'seconds') return timeSec;
  const localSec = zone.toLocal(timeSec);
  if (unit === 'minutes' || unit === 'hours') {
    return timeSec - (localSec - floorTo(localSec, unit === 'hours' ? HOUR_SEC : 60));
  }
  const day = new Date(floorTo(localSec, DAY_SEC) * 1000);
  if (unit === 'weeks') day.setUTCDate(day.getUTCDate() - ((day.getUTCDay() + 7 - weekday) % 7));
  if (unit === 'months') day.setUTCDate(1);
  if (unit === 'years') day.setUTCMonth(0, 1);
  if (Number.isNaN(day.getTime())) refuse('the range starts too far from today for a calendar');
  return zone.fromLocal(day.getTime() / 1000);
}

/** Returns nothing unless the first three values are evenly spaced, with nulls between them. */
function* intervalsBetweenValues(values: Float64Array, grid: Grid): Work<Alignment | undefined> {
  const times: number[] = [];
  yield* inPieces(0, values.length, (from, to) => {
    for (let row = from; row < to && times.length < 3; row++) {
      if (!Number.isNaN(values[row])) times.push(grid.timeOf(row));
    }
  });
  const [firstSec = NaN, secondSec = NaN, thirdSec = NaN] = times;
  const stepSec = secondSec - firstSec;
  const isPeriodic = stepSec > grid.stepSec && thirdSec - secondSec === stepSec;
  return isPeriodic ? { stepSec, phaseSec: firstSec % stepSec, zone: undefined } : undefined;
}

/** Each of the curve's rows adds its value to an interval for each second that the two share. */
function* countHits(curve: Curve, grid: Grid): Work<Float64Array> {
  const own = yield* readHeld(curve, grid.period, grid.limits, 'avg');
  function* spread(): Work<Float64Array> {
    const hits = new Float64Array(grid.rowCount).fill(NaN);
    if (own === undefined) return hits;
    for (let from = 0, to = 0; from < own.values.length && to < hits.length;) {
      const [rowEndSec, endSec] = [own.grid.timeOf(from + 1), grid.timeOf(to + 1)];
      const seconds =
        Math.min(rowEndSec, endSec) - Math.max(own.grid.timeOf(from), grid.timeOf(to));
      const rate = own.values[from]!;
      if (seconds > 0 && !Number.isNaN(rate)) hits[to] = (hits[to]! || 0) + rate * seconds;
      if (rowEndSec <= endSec) from++;
      else to++;
      if ((from + to) % (PIECE_ROWS / 4) === 0) yield;
    }
    return hits;
  }
  return yield* withArrays(own?.values.byteLength ?? 0, spread());
}
