// The lists of jobs and of their hosts, for a dashboard's variables.
import { findChoice } from '../../base/errors.js';
import { sortBy } from '../../base/sorting.js';
import type { Work } from '../../base/work.js';
import type { Job } from '../../events/job.js';
import { sortNatural } from '../../paths/natural-order.js';
import { matchNames, trimTarget } from '../../query/typed-patterns.js';
import type { AnnotationParts } from './targets.js';

const CALL = /^(\w+)\s*\((.*)\)$/s;

/** Answers `job_ids(cluster)` and `job_hosts(cluster, id)`. Returns nothing for any other query. */
export function listJobsByCall(parts: AnnotationParts, query: string): Work<string[]> | undefined {
  const [, typed, argument = ''] = CALL.exec(trimTarget(parts.querier.limits, query)) ?? [];
  const name = findChoice(typed, ['job_ids', 'job_hosts']);
  if (name === undefined) return undefined;
  if (name === 'job_ids') return listIds(parts, argument);
  // The comma between the two is the one that is in no variable's braces.
  const comma = argument.replace(/\{[^{}]*\}/g, (group) => ' '.repeat(group.length)).indexOf(',');
  if (comma < 0) return listHosts(parts, argument, '');
  return listHosts(parts, argument.slice(0, comma), argument.slice(comma + 1));
}

/** The jobs that began last come first. */
function* listIds(parts: AnnotationParts, cluster: string): Work<string[]> {
  const jobs = yield* findNewest(parts, cluster.trim() || '*', '*');
  const sorted = yield* sortBy(jobs, (first, second) => second.startSec - first.startSec);
  const ids = new Set(sorted.map(({ id }) => id));
  const { querier } = parts;
  if (ids.size > querier.limits['listed-series']) querier.countLimitHit('listed-series');
  return [...ids].slice(0, querier.limits['listed-series']);
}

function* listHosts(parts: AnnotationParts, cluster: string, id: string): Work<string[]> {
  const hosts = new Set<string>();
  for (const job of yield* findNewest(parts, cluster, id)) {
    for (const host of job.hosts) hosts.add(host);
    yield;
  }
  return yield* sortNatural([...hosts]);
}

/** Of the jobs that have had the same id in a cluster, only the last counts. */
function* findNewest(
  { querier, timeline }: AnnotationParts,
  clusters: string,
  ids: string,
): Work<Job[]> {
  const { limits } = querier;
  if (querier.catchUp) yield* querier.catchUp();
  const isCluster = yield* matchNames(limits, [unquote(clusters)]);
  const isId = yield* matchNames(limits, [unquote(ids)]);
  const newest = new Map<string, Job>();
  for (const job of timeline.jobs.all()) {
    yield;
    if (!isId(job.id) || !isCluster(job.cluster)) continue;
    const key = JSON.stringify([job.cluster, job.id]);
    if (job.startSec > (newest.get(key)?.startSec ?? -Infinity)) newest.set(key, job);
  }
  return [...newest.values()];
}

function unquote(argument: string): string {
  return argument.trim().replace(/^(["'])(.*)\1$/s, '$2');
}
