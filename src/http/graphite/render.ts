import { oneOf, quote } from '../../base/errors.js';
import type { Work } from '../../base/work.js';
import { evaluate } from '../../query/expressions/evaluate.js';
import { parseTarget } from '../../query/expressions/expression.js';
import { plotCurves } from '../../query/expressions/plot.js';
import { QueryPlan, type Plot } from '../../query/plan.js';
import type { Store } from '../../store/store.js';
import type { JsonWriter } from '../../system/json-writer.js';
import { compileRegex } from '../../system/regex.js';
import { HttpError } from '../errors.js';
import type { Form } from './form.js';
import { matchGlob } from './paths.js';
import { periodOf } from './time.js';

export const RENDER_NAMES = ['target', 'from', 'until', 'format', 'maxDataPoints', 'noNullPoints'];

const DEFAULT_RANGE_SEC = 86_400;
/** Without `maxDataPoints`: every point of a day, at any step. */
const DEFAULT_POINT_COUNT = 100_000;

/** Writes the answer to `/render`. */
export function* render(store: Store, form: Form, json: JsonWriter): Work {
  const { limits } = store;
  oneOf('format', form.one('format') ?? 'json', ['json']);
  const nowSec = Math.floor(store.clock() / 1000);
  const period = periodOf(form, nowSec, nowSec - DEFAULT_RANGE_SEC);
  const pointCount = pointCountOf(form) || Math.min(DEFAULT_POINT_COUNT, limits.rows);
  const plan = new QueryPlan(store, period, pointCount);
  const match = matchGlob.bind(undefined, store);
  const plots: Plot[] = [];
  for (const target of form.all('target')) {
    const expression = yield* parseTarget(target, { limits, compileRegex });
    const found = yield* evaluate(expression, { plan, match }, (curves) =>
      plotCurves(curves, plan),
    );
    for (const plot of found) plots.push(plot);
  }

  const dropsNulls = form.isOn('noNullPoints');
  yield* json.array(plots, function* ({ label, grid, read }) {
    const { name, path, tags, isFloat } = label();
    const values = yield* read();
    json.openObject({ target: name, tags: { ...tags, name: path } }, 'datapoints');
    yield* json.points(values, grid, { areFloats: isFloat, dropsNulls, unit: 's' });
    json.raw('}');
  });
}

function pointCountOf(form: Form): number {
  const text = form.one('maxDataPoints') ?? '0';
  if (Number(text) >= 0) return Math.ceil(Number(text));
  throw new HttpError(400, `maxDataPoints is ${quote(text)}; give a number that is not negative`);
}
