// The lists of the JSON plugin's query builder, where a user picks a metric, cluster, host and level.
import type { Work } from '../../base/work.js';
import { formatSegment, parsePath } from '../../paths/path.js';
import { FUNCTIONS } from '../../query/consolidation.js';
import type { Querier } from '../../query/querier.js';
import { ROLLUPS, type LevelChoice } from '../../query/selectors.js';
import { ANNOTATION_TARGETS, isAnnotationTarget } from '../annotations/targets.js';
import { FORMATS, LEVEL_KEYS, NULL_MODES, PAYLOAD_TARGET, type Payload } from './payload.js';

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

/** The builder's fields. For one without `options`, the plugin asks `/metric-payload-options`. */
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

const PAYLOAD_TARGET_FIELDS = [
  {
    name: 'target',
    label: 'Target',
    placeholder: 'fritz.$host.flops_any',
    type: 'input',
    width: 100,
  },
  ...FIELDS.slice(LEVEL_KEYS.length),
];

/** Answers `POST /metrics`. The editors clear a saved target that is not listed, so it is added. */
export function* listTargets(querier: Querier, saved: string, truncate: Truncate): Work<object[]> {
  const metrics = truncate(yield* querier.listMetrics([], querier.limits['listed-series'] + 1));
  const options = metrics.map((metric) => ({ label: metric, value: formatSegment(metric) }));
  options.push(...ANNOTATION_TARGETS.map(toOption));
  options.push(toOption(PAYLOAD_TARGET));
  if (saved && !options.some(({ value }) => value === saved)) options.unshift(toOption(saved));
  return options.map((option) => ({ ...option, payloads: fieldsOf(option.value) }));
}

function fieldsOf(target: string): readonly object[] {
  if (target === PAYLOAD_TARGET) return PAYLOAD_TARGET_FIELDS;
  return isAnnotationTarget(target) ? [] : FIELDS;
}

/** Shortens a listing that is past `limits.listed-series`, and tells the client so. */
export type Truncate = <T>(items: T[]) => T[];

/** Lists the choices for the field `name`, given what is chosen in the fields before it. */
export function* listOptions(
  querier: Querier,
  name: string,
  target: string,
  payload: Payload,
  truncate: Truncate,
): Work<Option[]> {
  const depth = LEVEL_KEYS.findIndex((key) => key === name);
  if (depth < 0) return FIXED_CHOICES.get(name)?.map(toOption) ?? [];
  const named = soleSegmentOf(querier, target);
  const [isStored] = named === undefined ? [] : yield* querier.areStored([named]);
  const metric = isStored ? named : undefined;
  const { types, names } = yield* querier.listChoices(choicesOf(payload, depth), metric);
  return [
    ...(name === 'host' && names.length > 0 ? [{ label: 'each host', value: '*' }] : []),
    ...types.map((type) => ({ label: `each ${type}`, value: type })),
    ...truncate(names).map(toOption),
  ];
}

/** Returns the cluster, host and level that a target lies beneath, as far as they are chosen. */
export function* levelsAbove(
  querier: Querier,
  target: string,
  payload: Payload,
  isFromBuilder: boolean,
): Work<LevelChoice[]> {
  const depth = LEVEL_KEYS.findLastIndex((key) => payload[key]?.length) + 1;
  const metric = depth === 0 && isFromBuilder ? soleSegmentOf(querier, target) : undefined;
  if (metric === undefined) return choicesOf(payload, depth);
  // A metric that has just been picked starts with a line for each cluster.
  const [kind] = yield* querier.lookUp([[metric]]);
  return choicesOf(payload, kind === 'roll-up' ? 1 : 0);
}

function choicesOf(payload: Payload, depth: number): LevelChoice[] {
  return LEVEL_KEYS.slice(0, depth).map((key) => payload[key] ?? []);
}

function soleSegmentOf(querier: Querier, target: string): string | undefined {
  if (target.length > 2 * querier.limits.segment) return undefined;
  const [metric = '', ...more] = parsePath(target);
  return more.length === 0 ? metric : undefined;
}

function toOption(value: string): Option {
  return { label: value, value };
}
