// The functions that move a series in time, or cut a time out of it.
import { ceilTo } from '../../../base/time.js';
import { Grid } from '../../grid.js';
import { mapRows } from '../../pieces.js';
import { each, gridOf, type Curve, type SampleAccess } from '../curve.js';
import {
  boolean,
  deferredSeries,
  define,
  integer,
  interval,
  intervalOr,
  moment,
  optional,
  refuse,
  series,
  startingAs,
  type Definition,
  type Interval,
  type Scope,
} from '../definition.js';
import { MAX_INTERVAL_SEC } from '../interval.js';
import { changing, derive, perSeries } from './derive.js';

const MAX_STACKED_SHIFTS = 1000;

export const SHIFTS: readonly Definition[] = [
  define({
    name: 'timeShift',
    description:
      'The series as it was so long ago, or with a plus sign, so much later. ' +
      'alignDst keeps the time of day if the clocks have changed in between.',
    parameters: [
      series(),
      interval('timeShift', ['1h', '1d', '7d']),
      optional(boolean('resetEnd'), true),
      optional(boolean('alignDst'), false),
    ],
    shift: (_, shift) => secondsOf(shift),
    apply(scope, curves, shift, _, alignsDst) {
      const changeSec = alignsDst ? changeOfClocks(scope, secondsOf(shift)) : 0;
      return each(curves, (curve) => {
        const { stepSec, origin } = curve;
        const shiftSec =
          ceilTo(secondsOf(shift), stepSec) + Math.round(changeSec / stepSec) * stepSec;
        const name = `timeShift(${curve.name}, "${withSign(shift)}")`;
        return { ...shifted(curve, name, shiftSec), origin };
      });
    },
  }),
  define({
    name: 'timeStack',
    description:
      'The series shifted by each multiple of an interval, from a start to before an end.',
    parameters: [
      deferredSeries(),
      intervalOr('timeShiftUnit', ['1d', '1h', '7d']),
      optional(integer('timeShiftStart'), 0),
      optional(integer('timeShiftEnd'), 7),
    ],
    *apply({ period }, find, unit, first, end) {
      if (end - first > MAX_STACKED_SHIFTS) refuse(`there are over ${MAX_STACKED_SHIFTS} shifts`);
      const lists: Curve[][] = [];
      for (let count = first; count < end; count++) {
        const shiftSec = count * secondsOf(unit);
        if (Math.abs(shiftSec) > MAX_INTERVAL_SEC)
          refuse(`${count} times the interval is too long`);
        const curves = yield* find({ start: period.start + shiftSec, end: period.end + shiftSec });
        lists.push(
          yield* each(curves, (curve) => {
            const name = `timeShift(${curve.name}, ${withSign(unit)}, ${count})`;
            return shifted(curve, name, ceilTo(shiftSec, curve.stepSec));
          }),
        );
      }
      return lists.flat();
    },
  }),
  perSeries(
    'delay',
    'Moves the values of the range so many points later, or with a minus sign, earlier.',
    [integer('steps')],
    (curve, [steps]) => ({
      ...derive(curve, `delay(${curve.name},${steps})`),
      unit: curve.unit,
      defaultReducer: curve.defaultReducer,
      held: {
        start: curve.held.start + (Math.min(steps, 0) - 1) * curve.stepSec,
        end: curve.held.end + (Math.max(steps, 0) + 1) * curve.stepSec,
      },
      *read(grid, consolidation) {
        const values = yield* curve.read(grid, consolidation);
        if (steps >= 0) return values.copyWithin(steps, 0).fill(NaN, 0, steps);
        return values.copyWithin(0, -steps).fill(NaN, steps);
      },
    }),
  ),
  perSeries(
    'timeSlice',
    'Null in place of each value outside of two times.',
    [startingAs(moment('startSliceAt'), '-1h'), startingAs(optional(moment('endSliceAt')), 'now')],
    (curve, [start, end], scope) => {
      const [startSec, endSec] = [start(scope), end?.(scope) ?? scope.nowSec];
      const isWithin = (timeSec: number): boolean => timeSec >= startSec && timeSec <= endSec;
      return {
        ...derive(curve, `timeSlice(${curve.name}, ${startSec}, ${endSec})`),
        unit: curve.unit,
        defaultReducer: curve.defaultReducer,
        read: changing(
          curve,
          (consolidation) => consolidation,
          (values, grid) =>
            mapRows(values, (value, row) => (isWithin(grid.timeOf(row)) ? value : NaN)),
        ),
      };
    },
  ),
];

function secondsOf({ text, seconds }: Interval): number {
  return /^\d/.test(text) ? -seconds : seconds;
}

function withSign({ text }: Interval): string {
  return text.replace(/^(?=\d)/, '-');
}

/**
 * How far the clocks were put forward between the shifted range and the range. As in Graphite, that
 * is 0 if they change within either, since no single shift fits all of it then.
 */
function changeOfClocks({ timeZone, period }: Scope, shiftSec: number): number {
  const offsetThroughout = (bySec: number): number => {
    const offsetSec = timeZone.offsetAt(period.start + bySec);
    return offsetSec === timeZone.offsetAt(period.end + bySec) ? offsetSec : NaN;
  };
  return offsetThroughout(0) - offsetThroughout(shiftSec) || 0;
}

/** `shiftSec` is a multiple of the curve's step. */
function shifted(curve: Curve, name: string, shiftSec: number): Curve {
  const { stepSec, held, zone } = curve;
  const slackSec = zone ? stepSec : 0;
  return {
    ...derive(curve, name),
    defaultReducer: curve.defaultReducer,
    samples: curve.samples && shiftedSamples(curve.samples, shiftSec),
    unit: curve.unit,
    held: { start: held.start - shiftSec - slackSec, end: held.end - shiftSec + slackSec },
    read(grid, consolidation) {
      const move = (timeSec: number): number => {
        if (!zone) return timeSec + shiftSec;
        // The result must have as many rows, also where the clocks skip or repeat a time.
        const row = grid.rowAt(timeSec) + shiftSec / stepSec;
        const movedSec = zone.fromLocal(zone.toLocal(timeSec) + shiftSec);
        return Math.max(grid.timeOf(row), Math.min(movedSec, grid.timeOf(row + 1) - 1));
      };
      const period = { start: move(grid.period.start), end: move(grid.period.end) };
      return curve.read(gridOf(curve, period, grid.limits), consolidation);
    },
  };
}

function shiftedSamples(samples: SampleAccess, shiftSec: number): SampleAccess {
  const { readRows, readRises, readLastBefore } = samples;
  const move = ({ period: { start, end }, startSec, stepSec, limits }: Grid): Grid =>
    new Grid(
      { start: start + shiftSec, end: end + shiftSec },
      stepSec,
      limits,
      startSec + shiftSec,
    );
  return {
    readRows: (grid, func) => readRows?.(move(grid), func),
    readRises: (grid, options) => readRises?.(move(grid), options),
    readLastBefore:
      readLastBefore &&
      function* (timeSec) {
        const sample = yield* readLastBefore(timeSec + shiftSec);
        return sample && { ...sample, timeSec: sample.timeSec - shiftSec };
      },
  };
}
