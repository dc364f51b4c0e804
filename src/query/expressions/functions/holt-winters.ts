// Forecasts by triple exponential smoothing, with Brutlag's confidence bands.
import { withArrays } from '../../../base/memory-meter.js';
import { ALL_TIME } from '../../../base/time.js';
import type { Work } from '../../../base/work.js';
import type { Grid } from '../../grid.js';
import { mapRows } from '../../pieces.js';
import { readPart } from '../combination.js';
import { each, gridOf, type Curve } from '../curve.js';
import {
  deferredSeries,
  define,
  float,
  intervalOr,
  optional,
  type DeferredSeries,
  type Definition,
  type Interval,
  type Scope,
} from '../definition.js';
import { restoreDecimals } from '../sequences.js';
import { derive } from './derive.js';

// The weights of the newest value, which are Graphite's.
const LEVEL_WEIGHT = 0.1;
const TREND_WEIGHT = 0.0035;
const SEASON_WEIGHT = 0.1;

const BOOTSTRAP = intervalOr('bootstrapInterval', ['7d', '30d']);
const SEASON = intervalOr('seasonality', ['1d', '7d']);

/** A row's result from its forecast, the deviation that is usual there, and its own value. */
type Outcome = (forecast: number, deviation: number, value: number) => number;

/** Makes a curve with an outcome, under a function's name. */
type Forecaster = (name: string, outcome: Outcome) => Curve;

export const HOLT_WINTERS: readonly Definition[] = [
  define({
    name: 'holtWintersForecast',
    description:
      "Each point's forecast, learnt from the time before the range and from its seasons.",
    parameters: [deferredSeries(), BOOTSTRAP, SEASON],
    apply: (scope, find, bootstrap, season) =>
      forecastEach(scope, find, bootstrap, season, (curveOf) => [
        curveOf('holtWintersForecast', (forecast) => forecast),
      ]),
  }),
  withBands(
    'holtWintersConfidenceBands',
    'A line below that forecast and one above, each delta usual deviations away.',
    (curveOf, delta) => [
      curveOf('holtWintersConfidenceLower', band(-delta)),
      curveOf('holtWintersConfidenceUpper', band(delta)),
    ],
  ),
  withBands('holtWintersConfidenceArea', 'The same two lines, under one name.', (curveOf, delta) =>
    [-delta, delta].map((distance) => curveOf('holtWintersConfidenceArea', band(distance))),
  ),
  withBands(
    'holtWintersAberration',
    'How far each value is outside of those lines, or 0.',
    (curveOf, delta) => {
      const aberration = curveOf('holtWintersAberration', (forecast, deviation, value) => {
        const [lower, upper] = [forecast - delta * deviation, forecast + delta * deviation];
        if (value > upper) return value - upper;
        return value < lower ? value - lower : 0;
      });
      return [{ ...aberration, held: ALL_TIME }];
    },
  ),
];

function band(distance: number): Outcome {
  return (forecast, deviation) => forecast + distance * deviation;
}

function withBands(
  name: string,
  description: string,
  make: (curveOf: Forecaster, delta: number) => Curve[],
): Definition {
  return define({
    name,
    description,
    parameters: [deferredSeries(), optional(float('delta'), 3), BOOTSTRAP, SEASON],
    apply: (scope, find, delta, bootstrap, season) =>
      forecastEach(scope, find, bootstrap, season, (curveOf) => make(curveOf, delta)),
  });
}

function* forecastEach(
  { period }: Scope,
  find: DeferredSeries,
  bootstrap: Interval,
  season: Interval,
  make: (curveOf: Forecaster) => Curve[],
): Work<Curve[]> {
  const [bootstrapSec, seasonSec] = [Math.abs(bootstrap.seconds), Math.abs(season.seconds)];
  const curves = yield* find({ ...period, start: period.start - bootstrapSec });
  const lists = yield* each(curves, (curve) =>
    make((name, outcome) => ({
      ...derive(curve, `${name}(${curve.name})`),
      unit: curve.unit,
      held: { start: curve.held.start, end: curve.held.end + curve.stepSec },
      read: (grid) => readOutcomes(curve, grid, bootstrapSec, seasonSec, outcome),
    })),
  );
  return lists.flat();
}

function* readOutcomes(
  curve: Curve,
  grid: Grid,
  bootstrapSec: number,
  seasonSec: number,
  outcome: Outcome,
): Work<Float64Array> {
  // Nothing is learnt from the nulls before a series began, so two rows of them do for all.
  const heldRows = Math.max(0, Math.ceil((grid.startSec - curve.held.start) / curve.stepSec)) + 2;
  const lead = Math.min(Math.floor(bootstrapSec / curve.stepSec), heldRows);
  const longer = gridOf(curve, { ...grid.period, start: grid.timeOf(-lead) }, grid.limits);
  const values = yield* readPart(curve, longer);
  if (curve.isFloat) yield* restoreDecimals(values);
  // A season that is longer than all rows never comes round.
  const seasonRows = Math.min(
    Math.max(1, Math.floor(seasonSec / curve.stepSec)),
    values.length + 1,
  );
  const bytes = Float64Array.BYTES_PER_ELEMENT * (values.length + 2 * seasonRows);
  yield* withArrays(bytes, smooth(values, seasonRows, outcome));
  return values.slice(lead);
}

/** Replaces each value by its outcome. As in Graphite, a null starts the level and the trend afresh. */
function* smooth(values: Float64Array, seasonRows: number, outcome: Outcome): Work {
  // Both hold the newest season, each row at its place in that.
  const [seasonals, deviations] = [new Float64Array(seasonRows), new Float64Array(seasonRows)];
  let [level, trend, next] = [NaN, 0, values[0]!];
  yield* mapRows(values, (value, row) => {
    const [place, forecast] = [row % seasonRows, next];
    if (Number.isNaN(value)) {
      level = next = NaN;
      trend = seasonals[place] = deviations[place] = 0;
      return outcome(forecast, 0, value);
    }
    const before = Number.isNaN(level) ? value : level;
    level = blend(LEVEL_WEIGHT, value - seasonals[place]!, before + trend);
    trend = blend(TREND_WEIGHT, level - before, trend);
    seasonals[place] = blend(SEASON_WEIGHT, value - level, seasonals[place]!);
    deviations[place] = blend(SEASON_WEIGHT, Math.abs(value - (forecast || 0)), deviations[place]!);
    next = level + trend + seasonals[(row + 1) % seasonRows]!;
    return outcome(forecast, deviations[place], value);
  });
}

function blend(weight: number, fresh: number, old: number): number {
  return weight * fresh + (1 - weight) * old;
}
