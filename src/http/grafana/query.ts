import { isAlertsTarget, parseAlertFilter } from '../../alerting/filter.js';
import type { History } from '../../alerting/history.js';
import { GraphPlan } from '../../query/graph.js';
import type { TagFilter } from '../../query/tags.js';
import { LimitError } from '../../store/limits.js';
import type { Store } from '../../store/store.js';
import type { Period } from '../../store/time.js';
import type { Work } from '../../store/work.js';
import { checkShape } from '../json-body.js';
import type { JsonWriter } from '../../system/json-writer.js';
import { findAnnotations, writeAnnotationFrame } from './annotations.js';
import { depthOf, matchBeneath } from './builder.js';
import { allOf, parseFilters } from './filters.js';
import { tagKeysOf, writeSeries, writeSummary } from './lines.js';
import { payloadShape } from './payload.js';
import { periodOf, PLACEHOLDER, queryTarget, type QueryRequest } from './requests.js';

/** For a request that gives neither `maxDataPoints` nor `intervalMs`. */
const STANDARD_POINT_COUNT = 1000;

/** Writes one element of the answer. */
type Element = (json: JsonWriter) => Work;

/** What the targets of one request share. */
interface Context {
  readonly store: Store;
  readonly history: History;
  readonly plan: GraphPlan;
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
  const plan = new GraphPlan(store, period, pointCountOf(request, period));
  const key = request.filters?.length ? 'filters' : 'adhocFilters';
  const filters = yield* parseFilters(request[key], [key], store.limits);
  const planned: Element[][] = [];
  for (const [index, given] of request.targets.entries()) {
    planned.push(yield* planTarget(given, ['targets', index], { store, history, plan, filters }));
    yield;
  }

  yield* json.array(planned.flat(), (write) => write(json));
}

function* planTarget(given: unknown, path: PropertyKey[], context: Context): Work<Element[]> {
  const { store, plan } = context;
  const { target, hide, type, editorMode, ...rest } = checkShape(given, queryTarget, path);
  if (hide || !target?.trim() || target === PLACEHOLDER) return [];
  const refId = rest.refId ?? undefined;
  const payload = checkShape(rest.payload || rest.data, payloadShape, [...path, 'payload']);
  const own = yield* parseFilters(payload.filters, [...path, 'payload', 'filters'], store.limits);
  const filter = allOf([...context.filters, ...own]);
  if (isAlertsTarget(target)) return [yield* planAlerts(target, refId, filter, context)];

  const depth = depthOf(store, target, payload, editorMode === 'builder');
  const matches = yield* matchBeneath(store, target, payload, depth);
  const rollup = payload.rollup ?? undefined;
  const lines = yield* plan.add(matches, { rollup, filter, splits: depth > 0 });
  const style = { ...payload, refId };
  if ((payload.format ?? type) === 'table') {
    const keys = yield* tagKeysOf(lines);
    if (keys.length * lines.length > store.limits.values) {
      throw LimitError.of(store.limits, 'values', 'the table would have too many cells');
    }
    if (lines.length === 0) return [];
    return [(json) => writeSummary(lines, keys, plan.period, style, json)];
  }
  const elements: Element[] = [];
  for (const line of lines) {
    const grid = yield* plan.gridFor(line);
    elements.push((json) => writeSeries(line, grid, style, json));
  }
  return elements;
}

function* planAlerts(
  target: string,
  refId: string | undefined,
  tagFilter: TagFilter | undefined,
  { store, history, plan }: Context,
): Work<Element> {
  const filter = yield* parseAlertFilter(store, target);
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
  return STANDARD_POINT_COUNT;
}
