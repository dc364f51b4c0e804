import { isAlertsTarget, parseAlertFilter } from '../../alerting/filter.js';
import type { History } from '../../alerting/history.js';
import type { AggregateFunction } from '../../query/functions.js';
import { GraphPlan, type Line } from '../../query/graph.js';
import { readRows } from '../../query/read.js';
import type { Store } from '../../store/store.js';
import type { Period } from '../../store/time.js';
import type { Work } from '../../store/work.js';
import { checkShape } from '../json-body.js';
import type { JsonWriter } from '../json-writer.js';
import { findAnnotations, writeAnnotationFrame } from './annotations.js';
import { payload, periodOf, PLACEHOLDER, queryTarget, type QueryRequest } from './requests.js';

/** For a request that gives neither `maxDataPoints` nor `intervalMs`. */
const STANDARD_POINT_COUNT = 1000;
const POINTS_BETWEEN_PAUSES = 2048;

/** Writes one element of the answer. */
type Element = (json: JsonWriter) => Work;

/** Writes the answer to `POST /query`. */
export function* answerQuery(
  store: Store,
  history: History,
  request: QueryRequest,
  json: JsonWriter,
): Work {
  const elements = yield* planElements(store, history, request);
  json.raw('[');
  for (const [index, write] of elements.entries()) {
    if (index > 0) json.raw(',');
    yield* write(json);
  }
  json.raw(']');
}

function* planElements(store: Store, history: History, request: QueryRequest): Work<Element[]> {
  const period = periodOf(request.range, store.clock);
  const plan = new GraphPlan(store, period, pointCountOf(request, period));

  const elements: Element[] = [];
  for (const [index, given] of request.targets.entries()) {
    yield;
    const path = ['targets', index];
    const { target, hide, data, ...rest } = checkShape(given, queryTarget, path);
    if (hide || !target?.trim() || target === PLACEHOLDER) continue;
    const refId = rest.refId ?? undefined;
    if (isAlertsTarget(target)) {
      const filter = yield* parseAlertFilter(store, target);
      elements.push(function* (json) {
        const annotations = yield* findAnnotations(store, history, period, filter);
        yield* writeAnnotationFrame(annotations, refId, json);
      });
      continue;
    }
    const func = checkShape(rest.payload || data, payload, [...path, 'payload']).aggregate ?? 'avg';
    for (const line of yield* plan.add(target)) {
      elements.push((json) => writeLine(line, refId, func, json));
    }
  }
  return elements;
}

function pointCountOf({ maxDataPoints, intervalMs }: QueryRequest, period: Period): number {
  if (maxDataPoints) return Math.max(1, maxDataPoints);
  if (intervalMs) return Math.ceil(((period.end - period.start) * 1000) / intervalMs) + 1;
  return STANDARD_POINT_COUNT;
}

function* writeLine(
  line: Line,
  refId: string | undefined,
  func: AggregateFunction,
  json: JsonWriter,
): Work {
  const { level, metric, source, grid } = line;
  const values = yield* readRows(source, grid, func);
  const target = level.pathTo(metric);
  // Without a title, Grafana would name a series that has tags after those.
  const head = { target, refId, title: target, tags: { ...level.tags, metric }, unit: source.unit };
  json.raw(`${JSON.stringify(head).slice(0, -1)},"datapoints":[`);
  for (let row = 0; row < values.length; row += POINTS_BETWEEN_PAUSES) {
    if (row > 0) json.raw(',');
    const piece = values.subarray(row, row + POINTS_BETWEEN_PAUSES);
    json.points(piece, grid.timeOf(row) * 1000, grid.stepSec * 1000, source.isFloat);
    yield;
  }
  json.raw(']}');
}
