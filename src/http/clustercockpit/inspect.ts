// The answers of the routes that describe the stored series: `debug`, `healthcheck` and `peek`.
import type { Span } from '../../base/columns.js';
import { shortestAs } from '../../base/floats.js';
import { ALL_TIME } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import { sortNatural } from '../../paths/natural-order.js';
import type { NodeKind } from '../../query/descriptions.js';
import type { Querier } from '../../query/querier.js';
import type { Path } from '../../query/selectors.js';
import type { JsonWriter } from '../../system/json-writer.js';
import { EntryReader } from './reader.js';

const MAX_SILENT_STEPS = 5;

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
  yield* json.object(yield* sortNatural([...metrics, ...children]), function* (name) {
    const path = [...level, name];
    if (children.has(name)) {
      yield* writeTree(querier, path, json);
      return;
    }
    const [found] = yield* querier.select([{ selector: { path }, period: ALL_TIME }]);
    yield* json.list(found!.series[0]?.spans ?? [], toBuffer);
  });
}

function toBuffer({ startSec, endSec, stepSec }: Span): object {
  return { start: startSec, len: Math.ceil((endSec - startSec) / stepSec), end: endSec };
}

export function* healthOf(
  querier: Querier,
  node: Path,
  metrics: readonly string[],
): Work<{ State: string; HealthMetrics: string }> {
  const late = yield* querier.findLateMetrics(node, MAX_SILENT_STEPS);
  const kinds = yield* querier.lookUp(metrics.map((metric) => [...node, metric]));
  const silent = new Set(late);
  const missing = metrics.filter((_, index) => kinds[index] === undefined);
  const degraded = metrics.filter((metric) => silent.has(metric));
  const unhealthy = missing.length + degraded.length;
  const partly = unhealthy < metrics.length ? 'partial' : 'failed';
  return {
    State: late && unhealthy === 0 ? 'full' : partly,
    HealthMetrics: JSON.stringify({ missing, degraded }),
  };
}

/** Each node's newest value of each metric. It is null where the metric cannot be rolled up. */
export function* writePeek(querier: Querier, cluster: string, json: JsonWriter): Work {
  yield* json.object(yield* namesIn(querier, [cluster], 'level'), function* (host) {
    yield* json.object(yield* querier.listMetrics([cluster, host]), function* (metric) {
      json.raw(JSON.stringify(yield* newestValue(querier, [cluster, host], metric)));
    });
  });
}

function* newestValue(querier: Querier, node: Path, metric: string): Work<number> {
  const [activity] = yield* querier.describeActivity([[...node, metric]], Infinity);
  const { newestSec, stepSec } = activity!;
  if (newestSec === -Infinity) return NaN;
  // Some children of a roll-up may not have reported the newest step yet, so the one before is read too.
  const range = { from: newestSec - stepSec, to: newestSec + 2 * stepSec };
  const levels = node.map((name) => [name]);
  const entry = yield* new EntryReader(querier, [{ levels, metric }], range).read();
  if (typeof entry === 'string') return NaN;
  return shortestAs(entry.values.findLast((value) => !Number.isNaN(value)) ?? NaN, entry.isFloat);
}
