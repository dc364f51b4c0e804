import { oneOf, quote } from '../../base/errors.js';
import type { Work } from '../../base/work.js';
import { evaluate } from '../../query/expressions/evaluate.js';
import { parseTarget } from '../../query/expressions/expression.js';
import { plotCurves } from '../../query/expressions/plot.js';
import { globSelector } from '../../query/glob-paths.js';
import { QueryPlan, type Target } from '../../query/plan.js';
import type { Plot } from '../../query/plot.js';
import type { Querier } from '../../query/querier.js';
import type { PatternSelector } from '../../query/selectors.js';
import type { JsonWriter } from '../../system/json-writer.js';
import { compileRegex } from '../../system/regex.js';
import { HttpError } from '../errors.js';
import type { Form } from './form.js';
import { periodOf } from './time.js';

const DEFAULT_RANGE_SEC = 86_400;
/** Without `maxDataPoints`, this is enough for every point of a day, even at a step of 1 s. */
const DEFAULT_POINT_COUNT = 100_000;

/** Writes the answer to `/render`. */
export function* render(querier: Querier, form: Form, json: JsonWriter): Work {
  const { limits } = querier;
  oneOf('format', form.one('format') ?? 'json', ['json']);
  const nowSec = Math.floor(querier.clock() / 1000);
  const period = periodOf(form, nowSec, nowSec - DEFAULT_RANGE_SEC);
  const pointCount = pointCountOf(form) || Math.min(DEFAULT_POINT_COUNT, limits.rows);
  const selectorOf = (path: string): PatternSelector => globSelector(limits, path);
  const targets: Target[] = [];
  for (const text of form.all('target')) {
    const expression = yield* parseTarget(text, { limits, compileRegex });
    targets.push({ expression, selectorOf, options: { withHistory: true } });
    yield;
  }

  const plan = new QueryPlan(querier, period, pointCount);
  yield* plan.select(targets);
  const plots: Plot[] = [];
  for (const { expression } of targets) {
    const found = yield* evaluate(expression, { plan }, (curves) => plotCurves(curves, plan));
    for (const plot of found) plots.push(plot);
  }

  const dropsNulls = form.isOn('noNullPoints');
  yield* json.array(plots, function* ({ label, grid, read }) {
    const { name, path, tags, isFloat } = label;
    const values = yield* read();
    const unit = label.showsUnit ? label.unit : undefined;
    json.openObject({ target: name, tags: { ...tags, name: path }, unit }, 'datapoints');
    yield* json.points(values, grid, { areFloats: isFloat, dropsNulls, unit: 's' });
    json.raw('}');
  });
}

function pointCountOf(form: Form): number {
  const text = form.one('maxDataPoints') ?? '0';
  if (Number(text) >= 0) return Math.ceil(Number(text));
  throw new HttpError(400, `maxDataPoints is ${quote(text)}; give a number that is not negative`);
}
