import type { Context } from 'koa';
import { oneOf, quote } from '../../base/errors.js';
import { collectWarnings, warn } from '../../base/warnings.js';
import type { Work } from '../../base/work.js';
import { evaluate } from '../../query/expressions/evaluate.js';
import { parseTarget } from '../../query/expressions/expression.js';
import { plotCurves } from '../../query/expressions/plot.js';
import { globSelector } from '../../query/glob-paths.js';
import { QueryPlan, type Target } from '../../query/plan.js';
import type { Querier } from '../../query/querier.js';
import type { PatternSelector } from '../../query/selectors.js';
import type { JsonWriter } from '../../system/json-writer.js';
import { compileRegex } from '../../system/regex.js';
import { HttpError } from '../errors.js';
import { sendJson } from '../send-json.js';
import type { Form } from './form.js';
import { FORMATS, type Format, type TargetPlot } from './formats.js';
import { periodOf, timeZoneOf } from './time.js';

const DEFAULT_RANGE_SEC = 86_400;
/** Without `maxDataPoints`, this is enough for every point of a day, even at a step of 1 s. */
const DEFAULT_POINT_COUNT = 100_000;

const INCOMPLETE_HEADER = 'Ringtree-Incomplete';

const FORMAT_NAMES = Object.keys(FORMATS) as (keyof typeof FORMATS)[];

/** Answers `/render`. */
export function render(ctx: Context, querier: Querier, form: Form): Promise<void> {
  const name = form.one('format') ?? (form.isOn('rawData') ? 'raw' : 'json');
  const format = FORMATS[oneOf('format', name, FORMAT_NAMES)];
  function* write(out: JsonWriter): Work {
    const warnings: string[] = [];
    yield* collectWarnings(writeAnswer(querier, form, format, out), warnings);
    if (warnings.length > 0) markIncomplete(ctx);
  }
  return sendJson(ctx, write, format.contentType);
}

/** CSV, the raw format and an empty list have no place for warnings. A long answer is already under way. */
function markIncomplete(ctx: Context): void {
  if (ctx.headerSent) ctx.res.addTrailers({ [INCOMPLETE_HEADER]: 'true' });
  else ctx.set(INCOMPLETE_HEADER, 'true');
}

function* writeAnswer(querier: Querier, form: Form, format: Format, out: JsonWriter): Work {
  const { limits } = querier;
  const timeZone = timeZoneOf(form, querier.timeZone);
  const nowSec = Math.floor(querier.clock() / 1000);
  const period = periodOf(form, nowSec, nowSec - DEFAULT_RANGE_SEC, timeZone);
  const pointCount = pointCountOf(form) || Math.min(DEFAULT_POINT_COUNT, limits.rows);
  const selectorOf = (path: string): PatternSelector => globSelector(limits, path);
  const targets: Target[] = [];
  for (const text of form.all('target')) {
    const expression = yield* parseTarget(text, { limits, compileRegex });
    targets.push({ expression, selectorOf, options: { withHistory: true } });
    yield;
  }

  const plan = new QueryPlan(querier, period, pointCount, timeZone);
  yield* plan.select(targets);
  const plots: TargetPlot[] = [];
  for (const { expression } of targets) {
    const targetWarnings: string[] = [];
    const evaluation = evaluate(expression, { plan }, (curves) => plotCurves(curves, plan));
    const found = yield* collectWarnings(evaluation, targetWarnings);
    targetWarnings.forEach(warn);
    for (const plot of found) plots.push({ ...plot, targetWarnings });
  }

  yield* format.write(plots, out, { timeZone, dropsNulls: form.isOn('noNullPoints') });
}

function pointCountOf(form: Form): number {
  const text = form.one('maxDataPoints') ?? '0';
  if (Number(text) >= 0) return Math.ceil(Number(text));
  throw new HttpError(400, `maxDataPoints is ${quote(text)}; give a number that is not negative`);
}
