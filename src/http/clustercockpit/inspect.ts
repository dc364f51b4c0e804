// The answers of the routes that describe the stored series: `debug`, `healthcheck` and `peek`.
import type { Span } from '../../base/columns.js';
import { shortestAs } from '../../base/floats.js';
import { ALL_TIME } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import { sortNatural } from '../../paths/natural-order.js';
import type { NodeKind } from '../../query/descriptions.js';
import type { Querier, SelectResult } from '../../query/querier.js';
import type { Path } from '../../query/selectors.js';
import type { JsonWriter } from '../../system/json-writer.js';
import { EntryReader, type Entry, type Range, type Samples } from './reader.js';

const MAX_SILENT_STEPS = 5;
/** About so many paths are asked for together. */
const BATCH_PATHS = 1024;

interface Health {
  readonly State: string;
  readonly HealthMetrics: string;
}

/** The names of a level's children or series. A level that is not there has none. */
export function* namesIn(querier: Querier, level: Path, kind: NodeKind): Work<string[]> {
  const listing = yield* querier.listLevel(level, kind);
  return listing?.nodes.map(({ segments }) => segments.at(-1)!) ?? [];
}

/**
 * Writes each metric as the time spans that its layers hold, the oldest first. Where a level and a
 * metric have the same name, only the level is written.
 */
export function* writeTree(querier: Querier, level: Path, json: JsonWriter): Work {
  const children = new Set(yield* namesIn(querier, level, 'level'));
  const metrics = (yield* namesIn(querier, level, 'series')).filter((name) => !children.has(name));
  let found: SelectResult[] = [];
  let next = 0;
  yield* json.object(yield* sortNatural([...metrics, ...children]), function* (name) {
    if (children.has(name)) {
      yield* writeTree(querier, [...level, name], json);
      return;
    }
    if (found.length === 0) {
      const paths = metrics.slice(next, (next += BATCH_PATHS)).map((metric) => [...level, metric]);
      found = yield* querier.select(
        paths.map((path) => ({ selector: { path }, period: ALL_TIME })),
      );
    }
    yield* json.list(found.shift()!.series[0]?.spans ?? [], toBuffer);
  });
}

function toBuffer({ startSec, endSec, stepSec }: Span): object {
  return { start: startSec, len: Math.ceil((endSec - startSec) / stepSec), end: endSec };
}

/** The health of each of a cluster's nodes, by its name. */
export function* writeHealth(
  querier: Querier,
  cluster: string,
  nodes: readonly string[],
  metrics: readonly string[],
  json: JsonWriter,
): Work {
  const nodeCount = Math.ceil(BATCH_PATHS / (metrics.length + 1));
  let checked: Health[] = [];
  let next = 0;
  yield* json.object(nodes, function* () {
    if (checked.length === 0) {
      const levels = nodes.slice(next, (next += nodeCount)).map((node) => [cluster, node]);
      checked = yield* checkHealth(querier, levels, metrics);
    }
    json.raw(JSON.stringify(checked.shift()));
  });
}

function* checkHealth(
  querier: Querier,
  nodes: readonly Path[],
  metrics: readonly string[],
): Work<Health[]> {
  const lateLists = yield* querier.findLateMetrics(nodes, MAX_SILENT_STEPS);
  const paths = nodes.flatMap((node) => metrics.map((metric) => [...node, metric]));
  const kinds = yield* querier.lookUp(paths);
  return lateLists.map((late, node) => {
    const silent = new Set(late);
    const missing = metrics.filter((_, index) => !kinds[node * metrics.length + index]);
    const degraded = metrics.filter((metric) => silent.has(metric));
    const unhealthy = missing.length + degraded.length;
    const partly = unhealthy < metrics.length ? 'partial' : 'failed';
    return {
      State: late && unhealthy === 0 ? 'full' : partly,
      HealthMetrics: JSON.stringify({ missing, degraded }),
    };
  });
}

/** Each node's newest value of each metric. It is null where the metric cannot be rolled up. */
export function* writePeek(querier: Querier, cluster: string, json: JsonWriter): Work {
  yield* json.object(yield* namesIn(querier, [cluster], 'level'), function* (host) {
    const metrics = yield* querier.listMetrics([cluster, host]);
    const ranges = yield* findNewestRanges(querier, [cluster, host], metrics);
    function* entries(): Generator<Entry, void, undefined> {
      for (const [metric, range] of ranges) yield { levels: [[cluster], [host]], metric, range };
    }
    const reader = new EntryReader(querier, entries());
    yield* json.object(metrics, function* (metric) {
      json.raw(JSON.stringify(ranges.has(metric) ? newestOf(yield* reader.read()) : NaN));
    });
  });
}

/** By metric, for those that have a sample. */
function* findNewestRanges(
  querier: Querier,
  node: Path,
  metrics: readonly string[],
): Work<Map<string, Range>> {
  const ranges = new Map<string, Range>();
  const paths = metrics.map((metric) => [...node, metric]);
  const activities = yield* querier.describeActivity(paths, Infinity);
  for (const [index, { newestSec, stepSec }] of activities.entries()) {
    if (newestSec === -Infinity) continue;
    // Some children of a roll-up may not have reported the newest step yet, so the one before is read too.
    ranges.set(metrics[index]!, { from: newestSec - stepSec, to: newestSec + 2 * stepSec });
    yield;
  }
  return ranges;
}

function newestOf(entry: Samples | string): number {
  if (typeof entry === 'string') return NaN;
  return shortestAs(entry.values.findLast((value) => !Number.isNaN(value)) ?? NaN, entry.isFloat);
}
