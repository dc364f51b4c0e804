import { isAlertsTarget } from '../../alerting/filter.js';
import type { History } from '../../alerting/history.js';
import type { Period } from '../../base/time.js';
import { ready, type Work } from '../../base/work.js';
import type { TagFilter } from '../../engine/tags.js';
import type { Curve } from '../../query/expressions/curve.js';
import { evaluate } from '../../query/expressions/evaluate.js';
import { plotCurves } from '../../query/expressions/plot.js';
import { REDUCERS } from '../../query/expressions/reducers.js';
import { readTypedTarget } from '../../query/expressions/target.js';
import { QueryPlan, labelOf, type Line } from '../../query/plan.js';
import { readStatistics, statisticsOfCurve } from '../../query/statistics.js';
import type { Store } from '../../store/store.js';
import type { Match } from '../../store/tree/match.js';
import type { JsonWriter } from '../../system/json-writer.js';
import { compileRegex } from '../../system/regex.js';
import { checkShape } from '../json-body.js';
import { findAnnotations, readAlertFilter, writeAnnotationFrame } from './annotations.js';
import { depthOf, matchBeneath } from './builder.js';
import { allOf, parseFilters } from './filters.js';
import { seriesElement, tableElements, type Element, type Style, type Summary } from './lines.js';
import { readPayload } from './payload.js';
import { periodOf, PLACEHOLDER, queryTarget, type QueryRequest } from './requests.js';

/** For a request that gives neither `maxDataPoints` nor `intervalMs`. */
const DEFAULT_POINT_COUNT = 1000;

/** What the targets of one request share. */
interface Context {
  readonly store: Store;
  readonly history: History;
  readonly plan: QueryPlan;
  readonly filters: readonly TagFilter[];
}

/** Writes the answer to `POST /query`. */
export function* answerQuery(
  store: Store,
  history: History,
  request: QueryRequest,
  json: JsonWriter,
): Work {
  const period = periodOf(request.range, store.clock);
  const plan = new QueryPlan(store, period, pointCountOf(request, period));
  const key = request.filters?.length ? 'filters' : 'adhocFilters';
  const filters = yield* parseFilters(request[key], [key], store.limits);
  const elements: Element[] = [];
  for (const [index, given] of request.targets.entries()) {
    const context = { store, history, plan, filters };
    for (const element of yield* planTarget(given, ['targets', index], context))
      elements.push(element);
    yield;
  }

  yield* json.array(elements, (write) => write(json));
}

function* planTarget(given: unknown, path: PropertyKey[], context: Context): Work<Element[]> {
  const { store, plan } = context;
  const { target, hide, type, editorMode, ...rest } = checkShape(given, queryTarget, path);
  if (hide || !target?.trim() || target === PLACEHOLDER) return [];
  const refId = rest.refId ?? undefined;
  const payload = yield* readPayload(rest.payload || rest.data, [...path, 'payload'], store.limits);
  const own = yield* parseFilters(payload.filters, [...path, 'payload', 'filters'], store.limits);
  const filter = allOf([...context.filters, ...own]);
  if (isAlertsTarget(target)) return [yield* planAlerts(target, refId, filter, context)];

  const depth = depthOf(store, target, payload, editorMode === 'builder');
  const match = (text: string): Work<Match[]> => matchBeneath(store, text, payload, depth);
  const options = { rollup: payload.rollup ?? undefined, filter, splits: depth > 0 };
  const style = { ...payload, refId, format: payload.format ?? (type === 'table' ? type : null) };
  const expression = yield* readTypedTarget(target, { limits: store.limits, compileRegex }, match);
  if (expression.call === undefined) {
    return yield* planLines(yield* plan.add(yield* match(target), options), plan, style);
  }
  const evaluation = { ...options, plan, match };
  return yield* evaluate(expression, evaluation, (curves) => planCurves(curves, plan, style));
}

function* planLines(lines: readonly Line[], plan: QueryPlan, style: Style): Work<Element[]> {
  if (style.format === 'table') {
    const summaries = lines.map((line) => ({
      label: () => labelOf(line),
      read: () => readStatistics(line.source, plan.period),
    }));
    return yield* tableElements(summaries, style, plan.limits);
  }
  const elements: Element[] = [];
  for (const line of lines) {
    elements.push(seriesElement(yield* plan.plot(line, style.aggregate ?? 'avg'), style));
  }
  return elements;
}

function* planCurves(curves: readonly Curve[], plan: QueryPlan, style: Style): Work<Element[]> {
  if (style.format !== 'table') {
    const plots = yield* plotCurves(curves, plan, REDUCERS[style.aggregate ?? 'avg']);
    return plots.map((plot) => seriesElement(plot, style));
  }
  const summaries: Summary[] = [];
  for (const curve of curves) {
    const figures = yield* statisticsOfCurve(curve, plan.period, plan.limits);
    summaries.push({ label: () => curve, read: () => ready(figures) });
  }
  return yield* tableElements(summaries, style, plan.limits);
}

function* planAlerts(
  target: string,
  refId: string | undefined,
  tagFilter: TagFilter | undefined,
  { store, history, plan }: Context,
): Work<Element> {
  const filter = yield* readAlertFilter(store, target);
  return function* (json) {
    const annotations = yield* findAnnotations(store, history, plan.period, (alert) => {
      const tagOf = (key: string): string | undefined =>
        Object.hasOwn(alert.tags, key) ? alert.tags[key] : undefined;
      return filter(alert) && (tagFilter?.(tagOf) ?? true);
    });
    yield* writeAnnotationFrame(annotations, refId, json);
  };
}

function pointCountOf({ maxDataPoints, intervalMs }: QueryRequest, period: Period): number {
  if (maxDataPoints) return Math.max(1, maxDataPoints);
  if (intervalMs) return Math.ceil(((period.end - period.start) * 1000) / intervalMs) + 1;
  return DEFAULT_POINT_COUNT;
}
