// The JSON plugin's builder: a metric from one list, then a cluster, a host and a level from others.
import { isAlertsTarget } from '../../alerting/filter.js';
import type { Work } from '../../base/work.js';
import { chooseLevels, listChoices, type Selection } from '../../engine/level-choices.js';
import { matchTarget } from '../../engine/match.js';
import { ROLLUPS } from '../../engine/read.js';
import { listMetrics } from '../../engine/tags.js';
import { formatSegment, parsePath } from '../../paths/path.js';
import { FUNCTIONS } from '../../query/consolidation.js';
import { matchNames } from '../../query/names.js';
import type { Store } from '../../store/store.js';
import type { Match } from '../../store/tree/match.js';
import { FORMATS, LEVEL_KEYS, NULL_MODES, type Payload } from './payload.js';

interface Option {
  readonly label: string;
  readonly value: string;
}

const FIXED_CHOICES = new Map<string, readonly string[]>([
  ['aggregate', FUNCTIONS],
  ['rollup', ROLLUPS],
  ['nulls', NULL_MODES],
  ['format', FORMATS],
]);

const select = (name: string, label: string, placeholder: string): object => {
  const options = FIXED_CHOICES.get(name)?.map(toOption);
  return { name, label, placeholder, type: options ? 'select' : 'multi-select', options };
};

/** The builder's fields. Those without `options` ask `/metric-payload-options`. */
const FIELDS = [
  select('cluster', 'Cluster', 'each'),
  select('host', 'Host', 'combined'),
  select('level', 'Level', 'combined'),
  select('aggregate', 'Over time', 'avg'),
  select('rollup', 'Combine by', "the metric's own"),
  select('nulls', 'Nulls', 'keep'),
  select('format', 'Format', 'timeseries'),
  { name: 'alias', label: 'Alias', placeholder: '{{host}}', type: 'input' },
];

/** For `POST /metrics`. The editors blank a saved target that is not listed, so it comes first. */
export function* listTargets(store: Store, saved: string, cut: Cut): Work<object[]> {
  const metrics = cut(yield* listMetrics([store.root], store.limits['listed-series'] + 1));
  const options = metrics.map((metric) => ({ label: metric, value: formatSegment(metric) }));
  options.push(toOption('@alerts'));
  if (saved && !options.some(({ value }) => value === saved)) options.unshift(toOption(saved));
  return options.map((option) => ({
    ...option,
    payloads: isAlertsTarget(option.value) ? [] : FIELDS,
  }));
}

/** Shortens a listing that is past `limits.listed-series`, and tells the client so. */
export type Cut = <T>(items: T[]) => T[];

/** For `POST /metric-payload-options`: what the field `name` can be, given the fields before it. */
export function* listOptions(
  store: Store,
  name: string,
  target: string,
  payload: Payload,
  cut: Cut,
): Work<Option[]> {
  const depth = LEVEL_KEYS.findIndex((key) => key === name);
  if (depth < 0) return FIXED_CHOICES.get(name)?.map(toOption) ?? [];
  const levels = yield* chooseLevels(store.root, yield* selectionOf(store, payload, depth));
  const { kinds, names } = yield* listChoices(levels, metricNamedBy(store, target));
  return [
    ...(name === 'host' && names.length > 0 ? [{ label: 'each host', value: '*' }] : []),
    ...kinds.map((kind) => ({ label: `each ${kind}`, value: kind })),
    ...cut(names).map(toOption),
  ];
}

/** How many of cluster, host and level a target lies beneath. */
export function depthOf(store: Store, target: string, payload: Payload, isBuilt: boolean): number {
  const chosen = LEVEL_KEYS.findLastIndex((key) => payload[key]?.length) + 1;
  if (chosen > 0 || !isBuilt) return chosen;
  // A metric that has just been picked starts with a line for each cluster.
  const metric = metricNamedBy(store, target);
  return metric === undefined || store.root.series.has(metric) ? 0 : 1;
}

/** What the target matches beneath each of the chosen levels. */
export function* matchBeneath(
  store: Store,
  target: string,
  payload: Payload,
  depth: number,
): Work<Match[]> {
  const levels = yield* chooseLevels(store.root, yield* selectionOf(store, payload, depth));
  return yield* matchTarget(store, target, levels);
}

function* selectionOf(store: Store, payload: Payload, depth: number): Work<Selection> {
  const selection = [];
  for (const key of LEVEL_KEYS.slice(0, depth)) {
    const values = payload[key];
    selection.push(values?.length ? yield* matchNames(store, values) : undefined);
  }
  return selection;
}

function metricNamedBy({ root, limits }: Store, target: string): string | undefined {
  if (target.length > 2 * limits.segment) return undefined;
  const [metric = '', ...more] = parsePath(target);
  return more.length === 0 && root.reaches(metric) ? metric : undefined;
}

function toOption(value: string): Option {
  return { label: value, value };
}
