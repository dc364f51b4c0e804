import { sortBy } from '../../base/sorting.js';
import { jobAsOf, type Job } from '../../events/job.js';
import { runKeyOf } from '../../events/jobs.js';
import type { Timeline } from '../../events/timeline.js';
import { formatPath } from '../../paths/path.js';
import type { Pattern } from '../../paths/pattern.js';
import { lookUpIn } from '../../query/tag-filters.js';
import { distinctTags, escapeHtml, type Annotation, type AnnotationSource } from './annotation.js';
import { byName, byPath, type FilterKeys } from './filter.js';

/** The tag that every job has. */
export const JOB_TAG = 'job';

const MAX_HOSTS_SHOWN = 8;

const FILTER_KEYS: FilterKeys<Job> = {
  path: byPath(runsOn),
  user: byName((job) => job.user),
  project: byName((job) => job.project),
  state: byName((job) => job.state),
  id: byName((job) => job.id),
  cluster: byName((job) => job.cluster),
  host: byName((job) => job.hosts),
};

/** The target `@jobs`: one region for each job, however many hosts it has. */
export function jobSource({ jobs }: Timeline): AnnotationSource<Job> {
  return {
    name: 'jobs',
    columns: {
      job: 'string',
      name: 'string',
      state: 'string',
      user: 'string',
      project: 'string',
      partition: 'string',
      path: 'string',
      cluster: 'string',
      hosts: 'string',
      nodes: 'number',
    },
    filterKeys: FILTER_KEYS,
    *find({ start, end }, nowSec, isWanted) {
      const found = new Map<string, Job>();
      for (const stored of jobs.all()) {
        const job = jobAsOf(stored, nowSec);
        const { startSec, stopSec = Math.max(nowSec, startSec) } = job;
        if (startSec <= end && stopSec >= start && isWanted(job)) found.set(runKeyOf(job), job);
        yield;
      }
      return yield* sortBy([...found.values()], (a, b) => a.startSec - b.startSec);
    },
    passes: ({ cluster, hosts }, filter) =>
      hosts.length === 0
        ? filter(lookUpIn({ cluster }))
        : hosts.some((host) => filter(lookUpIn({ cluster, host }))),
    tagsOf,
    annotate,
  };
}

/** A job concerns its hosts and all that is beneath them. */
function runsOn({ cluster, hosts }: Job, pattern: Pattern): boolean {
  if (!pattern.overlaps([cluster])) return false;
  return pattern.covers([cluster]) || hosts.some((host) => pattern.overlaps([cluster, host]));
}

function tagsOf({ id, user, project, state, cluster }: Job): string[] {
  return distinctTags([JOB_TAG, id, user, project, state, cluster]);
}

function annotate(job: Job, nowMs: number): Annotation {
  const { id, name, state, user, project, partition, cluster, startSec, stopSec } = job;
  const hosts = listHosts(job.hosts);
  const facts = Object.entries({ State: state, User: user, Project: project, Hosts: hosts });
  const text = facts.flatMap(([key, value]) => (value ? `${key}: ${value}.` : [])).join(' ');
  const [path, nodes] = [formatPath([cluster]), job.hosts.length];
  return {
    time: startSec * 1000,
    timeEnd: stopSec === undefined ? Math.max(nowMs, startSec * 1000) : stopSec * 1000,
    title: escapeHtml(name ? `Job ${id}: ${name}` : `Job ${id}`),
    text: escapeHtml(text),
    tags: tagsOf(job),
    id: `job/${runKeyOf(job)}`,
    isRegion: true,
    isOpen: stopSec === undefined,
    details: { job: id, name, state, user, project, partition, path, cluster, hosts, nodes },
  };
}

function listHosts(hosts: readonly string[]): string {
  const shown = hosts.slice(0, MAX_HOSTS_SHOWN).join(', ');
  const restCount = hosts.length - MAX_HOSTS_SHOWN;
  return restCount > 0 ? `${shown} and ${restCount} more` : shown;
}
