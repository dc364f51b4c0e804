import { Refusal } from '../../base/refusal.js';
import type { Address, Appender } from '../appender.js';
import { tagLevelsOf, type NamedLevel } from '../tag-levels.js';
import { without } from '../tag-rules.js';

export const METRIC_LABEL = '__name__';

const DEFAULT_CLUSTER: NamedLevel = { name: 'default', tags: { cluster: 'default' } };

/**
 * Where a series belongs: `cluster . instance . <other labels> . metric`. Labels are what tells
 * Prometheus's series apart, so unlike in line protocol, a declared metric keeps them all.
 */
export function addressOf(
  labels: ReadonlyMap<string, string>,
  { limits, tagRules }: Pick<Appender, 'limits' | 'tagRules'>,
): Address | Refusal {
  const metric = labels.get(METRIC_LABEL);
  if (metric === undefined) return new Refusal('name', `the label ${METRIC_LABEL} is missing`);
  if (labels.size - 1 > limits.tags) {
    return Refusal.overLimit(limits, 'tags', `the series has ${labels.size - 1} labels`);
  }
  const kept = tagRules.withoutDropped(labels);
  const clusterLabel = kept.has('cluster') ? 'cluster' : 'job';
  const instance = kept.get('instance');
  const levels = [clusterLevelOf(kept)];
  // A level has Ringtree's own tag beside the label, so that both find it.
  if (instance !== undefined) levels.push({ name: instance, tags: { host: instance, instance } });
  const rest = without(
    kept,
    (key) => key === METRIC_LABEL || key === clusterLabel || key === 'instance',
  );
  if (rest.size > 0) levels.push(...tagLevelsOf(rest, limits));
  const path = levels.map(({ name }) => name);
  path.push(metric);
  return { path, tags: levels.map(({ tags }) => tags) };
}

function clusterLevelOf(labels: ReadonlyMap<string, string>): NamedLevel {
  const cluster = labels.get('cluster');
  if (cluster !== undefined) return { name: cluster, tags: { cluster } };
  const job = labels.get('job');
  return job === undefined ? DEFAULT_CLUSTER : { name: job, tags: { cluster: job, job } };
}
