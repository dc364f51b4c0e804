// The routes that tell what there is: `debug`, `healthcheck` and `peek`.
import { shortestAs } from '../../base/floats.js';
import type { Work } from '../../base/work.js';
import { heldPeriod } from '../../engine/held-period.js';
import { ownStep, presentStep } from '../../engine/own-step.js';
import { findSourceSeries } from '../../engine/source-series.js';
import { listMetrics } from '../../engine/tags.js';
import { sortNatural } from '../../paths/natural-order.js';
import type { Series } from '../../store/series.js';
import type { Store } from '../../store/store.js';
import type { Level } from '../../store/tree/level.js';
import type { JsonWriter } from '../../system/json-writer.js';
import { readEntry } from './entries.js';

const MAX_SILENT_STEPS = 5;

/** Each metric as its layers' stretches, the oldest first. */
export function* writeTree(level: Level, json: JsonWriter): Work {
  const { series, children } = level;
  const names = yield* sortNatural([...new Set([...series.keys(), ...children.keys()])]);
  yield* json.object(names, function* (name) {
    const child = children.get(name);
    if (child) {
      yield* writeTree(child, json);
      return;
    }
    yield* json.list(series.get(name)?.spans(-Infinity) ?? [], ({ startSec, endSec, stepSec }) => {
      return { start: startSec, len: Math.ceil((endSec - startSec) / stepSec), end: endSec };
    });
  });
}

export function* healthOf(
  node: Level | undefined,
  metrics: readonly string[],
  nowSec: number,
): Work<{ State: string; HealthMetrics: string }> {
  const silent = new Set<string>();
  for (const series of node?.allSeries() ?? []) {
    if (isSilent(series, nowSec)) silent.add(series.metric);
    yield;
  }
  const missing = metrics.filter((metric) => !node?.reaches(metric));
  const degraded = metrics.filter((metric) => silent.has(metric));
  const unhealthy = missing.length + degraded.length;
  const partly = unhealthy < metrics.length ? 'partial' : 'failed';
  return {
    State: node && unhealthy === 0 ? 'full' : partly,
    HealthMetrics: JSON.stringify({ missing, degraded }),
  };
}

function isSilent(series: Series, nowSec: number): boolean {
  const { stepSec } = ownStep(series, { start: nowSec, end: nowSec });
  return nowSec - series.newestTickSec > MAX_SILENT_STEPS * stepSec;
}

/** Each node's newest value of each metric. It is null where the metric cannot be rolled up. */
export function* writePeek(store: Store, cluster: Level | undefined, json: JsonWriter): Work {
  const hosts = yield* sortNatural([...(cluster?.children.keys() ?? [])]);
  yield* json.object(hosts, function* (name) {
    const host = cluster?.children.get(name);
    yield* json.object(host ? yield* listMetrics([host]) : [], function* (metric) {
      json.raw(JSON.stringify(yield* newestValue(store, host!, metric)));
    });
  });
}

function* newestValue(store: Store, host: Level, metric: string): Work<number> {
  const held = yield* heldPeriod(yield* findSourceSeries(host, metric));
  if (held === undefined) return NaN;
  const { stepSec } = yield* presentStep(host, metric, held.end);
  // The newest step of a roll-up can be half reported.
  const range = { from: held.end - stepSec, to: held.end + stepSec };
  const entry = yield* readEntry(store, [host], metric, range);
  if (typeof entry === 'string') return NaN;
  return shortestAs(entry.values.findLast((value) => !Number.isNaN(value)) ?? NaN, entry.isFloat);
}
