import type { AggregateFunction } from '../../query/functions.js';
import { GraphPlan, type Line } from '../../query/graph.js';
import { readRows } from '../../query/read.js';
import type { Store } from '../../store/store.js';
import type { Period } from '../../store/time.js';
import type { Work } from '../../store/work.js';
import { HttpError } from '../errors.js';
import { checkShape } from '../json-body.js';
import type { JsonWriter } from '../json-writer.js';
import { payload, PLACEHOLDER, queryTarget, type QueryRequest } from './requests.js';

/** For a request that gives neither `maxDataPoints` nor `intervalMs`. */
const STANDARD_POINT_COUNT = 1000;
const POINTS_BETWEEN_PAUSES = 2048;

interface PlannedTarget {
  readonly refId: string | undefined;
  readonly func: AggregateFunction;
  readonly lines: readonly Line[];
}

/** Writes the answer to `POST /query`. */
export function* answerQuery(store: Store, request: QueryRequest, json: JsonWriter): Work {
  const targets = yield* planTargets(store, request);
  let separator = '';
  json.raw('[');
  for (const target of targets) {
    for (const line of target.lines) {
      json.raw(separator);
      yield* writeLine(line, target, json);
      separator = ',';
    }
  }
  json.raw(']');
}

function* planTargets(store: Store, request: QueryRequest): Work<PlannedTarget[]> {
  const nowSec = Math.floor(store.clock() / 1000);
  const period = { start: request.range.from(nowSec), end: request.range.to(nowSec) };
  if (period.start > period.end)
    throw new HttpError(400, 'range.from is after range.to; swap them');
  const plan = new GraphPlan(store, period, pointCountOf(request, period));

  const planned: PlannedTarget[] = [];
  for (const [index, given] of request.targets.entries()) {
    yield;
    const path = ['targets', index];
    const { target, refId, hide, data, ...rest } = checkShape(given, queryTarget, path);
    if (hide || !target?.trim() || target === PLACEHOLDER) continue;
    const options = checkShape(rest.payload || data, payload, [...path, 'payload']);
    const lines = yield* plan.add(target);
    planned.push({ refId: refId ?? undefined, func: options.aggregate ?? 'avg', lines });
  }
  return planned;
}

function pointCountOf({ maxDataPoints, intervalMs }: QueryRequest, period: Period): number {
  if (maxDataPoints) return Math.max(1, maxDataPoints);
  if (intervalMs) return Math.ceil(((period.end - period.start) * 1000) / intervalMs) + 1;
  return STANDARD_POINT_COUNT;
}

function* writeLine(line: Line, { refId, func }: PlannedTarget, json: JsonWriter): Work {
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
