import { Refusal } from '../../base/refusal.js';
import type { Address, Appender } from '../appender.js';
import { tagLevelsOf, type NamedLevel } from '../tag-levels.js';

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
  const rest = new Map([...labels].filter(([key]) => key !== METRIC_LABEL && !tagRules.drops(key)));

  /** The level has Ringtree's own tag beside the label, so that both find it. */
  const take = (label: string, tag: string): NamedLevel | undefined => {
    const name = rest.get(label);
    rest.delete(label);
    return name === undefined ? undefined : { name, tags: { [tag]: name, [label]: name } };
  };
  const cluster = take('cluster', 'cluster') ?? take('job', 'cluster') ?? DEFAULT_CLUSTER;
  const host = take('instance', 'host');
  const levels = [cluster, ...(host ? [host] : []), ...tagLevelsOf(rest, limits)];
  return {
    path: [...levels.map(({ name }) => name), metric],
    tags: levels.map(({ tags }) => tags),
  };
}
