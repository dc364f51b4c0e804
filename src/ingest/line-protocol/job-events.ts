// The starts and stops of jobs, as ClusterCockpit's programs send them in a line's `event` field.
import { z } from 'zod';
import { LimitError, type Limits } from '../../base/limits.js';
import type { Work } from '../../base/work.js';
import type { Job, JobUpdate } from '../../events/job.js';
import { sortNatural } from '../../paths/natural-order.js';
import { normalizeName } from '../../paths/path.js';
import { measureJson, parseJson } from '../../system/json-reader.js';
import { text } from '../../system/shapes.js';
import type { Point } from './line-parser.js';

const JOB_FUNCTIONS = ['start_job', 'stop_job'] as const;
/** A filter goes through a job's hosts without a pause. */
const MAX_HOSTS = 20_000;
const MAX_NAME_LENGTH = 256;

type JobFunction = (typeof JOB_FUNCTIONS)[number];

/** Senders write a field that is not set as `""`, `0` or null. A name may be cut within a character. */
const name = text
  .nullish()
  .transform((given) =>
    normalizeName(Buffer.from((given ?? '').slice(0, MAX_NAME_LENGTH)).toString()),
  );
const seconds = z
  .number()
  .min(0)
  .max(1e11)
  .nullish()
  .transform((given) => given ?? 0);

/** Only these fields are read, so the script and the scheduler's own report are left behind. */
const jobShape = z.object({
  cluster: name.refine(Boolean),
  jobId: name.refine(Boolean),
  user: name,
  project: name,
  partition: name,
  jobState: name,
  startTime: seconds,
  stopTime: seconds,
  duration: seconds,
  walltime: seconds.catch(0),
  metaData: z.object({ jobName: name }).nullish().catch(undefined),
  resources: z
    .custom<unknown[]>((list) => Array.isArray(list) && list.length <= MAX_HOSTS)
    .nullish(),
});

const resourceShape = z.object({ hostname: name });

/** The scheduler's adapter names it in a tag, and ClusterCockpit's library in the measurement. */
export function jobFunctionOf({ tags, measurement }: Point): JobFunction | undefined {
  return JOB_FUNCTIONS.find((known) => known === tags.get('function') || known === measurement);
}

/** Whether a text may hold a job's script, in a line that does not say that it is a job's. */
export function mentionsScript(bytes: Buffer): boolean {
  return bytes.includes('"jobScript"');
}

/** Returns an empty update for a text that is not a job's JSON. */
export function* readJobUpdate(kind: JobFunction, json: Buffer, limits: Limits): Work<JobUpdate> {
  const { data } = jobShape.safeParse(yield* tryParse(json, limits));
  if (data === undefined) return {};
  const { cluster, jobId: id, startTime: startSec, resources } = data;
  const job: Job = {
    cluster,
    id,
    name: data.metaData?.jobName ?? '',
    user: data.user,
    project: data.project,
    partition: data.partition,
    hosts: yield* hostsOf(resources ?? []),
    startSec,
    walltimeSec: data.walltime,
    state: 'running',
  };
  if (kind === 'start_job') return startSec > 0 ? { start: job } : {};

  const stopSec = data.stopTime || (startSec && startSec + data.duration);
  if (stopSec === 0 || stopSec < startSec) return {};
  const stop = { cluster, id, stopSec, state: data.jobState || 'completed' };
  return startSec > 0 && job.hosts.length > 0 ? { start: job, stop } : { stop };
}

function* tryParse(json: Buffer, limits: Limits): Work<unknown> {
  try {
    // A script is one string, which each of these steps goes through without a pause.
    yield;
    yield* measureJson(json, limits);
    yield;
    return yield* parseJson(json);
  } catch (error) {
    if (error instanceof SyntaxError || error instanceof LimitError) return undefined;
    throw error;
  }
}

function* hostsOf(resources: readonly unknown[]): Work<string[]> {
  const hosts = new Set<string>();
  for (const resource of resources) {
    const host = resourceShape.safeParse(resource).data?.hostname;
    if (host) hosts.add(host);
    yield;
  }
  return yield* sortNatural([...hosts]);
}
