// `POST /query`, in four steps: parse the targets, plan their series, read each, and print it.
import type { Period } from '../../base/time.js';
import { collectWarnings } from '../../base/warnings.js';
import { ready, type Work } from '../../base/work.js';
import type { SeriesInfo } from '../../query/descriptions.js';
import { each, type Curve } from '../../query/expressions/curve.js';
import { evaluate } from '../../query/expressions/evaluate.js';
import { plotCurves, statisticsOfCurve } from '../../query/expressions/plot.js';
import { REDUCERS } from '../../query/expressions/reducers.js';
import { readTypedTarget } from '../../query/expressions/target.js';
import { globSelector } from '../../query/glob-paths.js';
import { QueryPlan, type Target } from '../../query/plan.js';
import { labelOf } from '../../query/plot.js';
import type { PatternSelector, TagMatcher } from '../../query/selectors.js';
import type { JsonWriter } from '../../system/json-writer.js';
import { compileRegex } from '../../system/regex.js';
import {
  isAnnotationTarget,
  parseAnnotationTarget,
  type AnnotationParts,
  type AnnotationQuery,
} from '../annotations/targets.js';
import { checkShape } from '../check-shape.js';
import { writeAnnotationFrame } from './annotations.js';
import { levelsAbove } from './builder.js';
import { parseFilters } from './filters.js';
import { PAYLOAD_TARGET, readPayload } from './payload.js';
import { periodOf, PLACEHOLDER, queryTarget, type QueryRequest } from './requests.js';
import {
  emptyElement,
  seriesElement,
  tableElements,
  type ElementWriter,
  type DisplayOptions,
  type TableRow,
} from './series.js';

/** The number of points for a request that gives neither `maxDataPoints` nor `intervalMs`. */
const DEFAULT_POINT_COUNT = 1000;

interface SeriesTarget extends Target {
  readonly display: DisplayOptions;
}

interface AnnotationTarget {
  readonly query: AnnotationQuery;
  readonly refId: string | undefined;
}

export function* answerQuery(
  parts: AnnotationParts,
  request: QueryRequest,
  json: JsonWriter,
): Work {
  const { querier } = parts;
  const period = periodOf(request.range, querier.clock);
  const key = request.filters?.length ? 'filters' : 'adhocFilters';
  const matchers = yield* parseFilters(request[key], [key], querier.limits);
  const targets: (SeriesTarget | AnnotationTarget)[] = [];
  for (const [index, given] of request.targets.entries()) {
    const target = yield* parseTarget(parts, given, ['targets', index], matchers);
    if (target) targets.push(target);
    yield;
  }

  const plan = new QueryPlan(querier, period, pointCountOf(request, period));
  yield* plan.select(targets.filter((target) => 'expression' in target));
  const elements: { write: ElementWriter; warnings: readonly string[] }[] = [];
  for (const target of targets) {
    // Functions read while they are planned, and any of their results may depend on what is lost.
    const warnings: string[] = [];
    if ('expression' in target) {
      const writers = yield* collectWarnings(planTarget(target, plan), warnings);
      // A filter may have dropped a series for the very samples that it lacks.
      if (writers.length === 0 && warnings.length > 0) writers.push(emptyElement(target.display));
      for (const write of writers) elements.push({ write, warnings });
    } else {
      elements.push({ write: annotationElement(target, period), warnings });
    }
    yield;
  }

  yield* json.array(elements, ({ write, warnings }) => write(json, warnings));
}

/** `path` is the target's place in the body. Returns nothing for a hidden or empty target. */
function* parseTarget(
  parts: AnnotationParts,
  given: unknown,
  path: PropertyKey[],
  sharedMatchers: readonly TagMatcher[],
): Work<SeriesTarget | AnnotationTarget | undefined> {
  const { querier } = parts;
  const { limits } = querier;
  const { target: picked, hide, type, editorMode, ...rest } = checkShape(given, queryTarget, path);
  if (hide || !picked?.trim() || picked === PLACEHOLDER) return undefined;
  const refId = rest.refId ?? undefined;
  const payload = yield* readPayload(rest.payload || rest.data, [...path, 'payload'], limits);
  const inPayload = picked.trim() === PAYLOAD_TARGET ? payload.target : undefined;
  const target = inPayload ?? picked;
  const own = yield* parseFilters(payload.filters, [...path, 'payload', 'filters'], limits);
  const matchers = [...sharedMatchers, ...own];
  if (isAnnotationTarget(target)) {
    return { query: yield* parseAnnotationTarget(parts, target, matchers), refId };
  }

  const beneath = yield* levelsAbove(querier, target, payload, editorMode === 'builder');
  // In code mode, the plugin does not escape the variables in a payload.
  const selectorOf = (pattern: string): PatternSelector =>
    inPayload ? { ...globSelector(limits, pattern), beneath } : { pattern, beneath };
  const expression = yield* readTypedTarget(target, { limits, compileRegex }, (pattern) =>
    querier.findNodes(selectorOf(pattern)),
  );
  const options = {
    matchers,
    rollup: payload.rollup ?? undefined,
    splits: beneath.length > 0,
    withHistory: expression.call !== undefined,
  };
  const display = { ...payload, refId, format: payload.format ?? (type === 'table' ? type : null) };
  return { expression, selectorOf, options, display };
}

function planTarget({ expression, display }: SeriesTarget, plan: QueryPlan): Work<ElementWriter[]> {
  if (expression.call === undefined)
    return planSeries(plan.seriesOf(expression).series, plan, display);
  return evaluate(expression, { plan }, (curves) => planCurves(curves, plan, display));
}

function* planSeries(
  series: readonly SeriesInfo[],
  plan: QueryPlan,
  display: DisplayOptions,
): Work<ElementWriter[]> {
  if (display.format !== 'table') {
    const func = display.aggregate ?? 'avg';
    return yield* each(series, (one) => seriesElement(plan.plot(one, func), display));
  }
  const rows = yield* each(series, (one) => ({
    label: labelOf(one),
    read: () => plan.querier.readStatistics(one, plan.period),
  }));
  return yield* tableElements(rows, display, plan.limits);
}

function* planCurves(
  curves: readonly Curve[],
  plan: QueryPlan,
  display: DisplayOptions,
): Work<ElementWriter[]> {
  if (display.format !== 'table') {
    const plots = yield* plotCurves(
      curves,
      plan,
      display.aggregate ? REDUCERS[display.aggregate] : undefined,
    );
    return plots.map((plot) => seriesElement(plot, display));
  }
  const rows: TableRow[] = [];
  for (const curve of curves) {
    const statistics = yield* statisticsOfCurve(curve, plan);
    rows.push({ label: curve, read: () => ready(statistics) });
  }
  return yield* tableElements(rows, display, plan.limits);
}

function annotationElement({ query, refId }: AnnotationTarget, period: Period): ElementWriter {
  return (json) => writeAnnotationFrame(query, period, refId, json);
}

function pointCountOf({ maxDataPoints, intervalMs }: QueryRequest, period: Period): number {
  if (maxDataPoints) return Math.max(1, maxDataPoints);
  if (intervalMs) return Math.ceil(((period.end - period.start) * 1000) / intervalMs) + 1;
  return DEFAULT_POINT_COUNT;
}
