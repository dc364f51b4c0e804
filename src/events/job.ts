/** How long after its time limit a job's stop may still be on its way. */
const STOP_GRACE_SEC = 900;

/** The state of a job whose stop never arrived. */
export const UNKNOWN_STATE = 'unknown';

/** A batch job. It has no field for the job's script, which is the user's own and is never kept. */
export interface Job {
  readonly cluster: string;
  /** The scheduler's, which uses it again after a while. */
  readonly id: string;
  readonly name: string;
  readonly user: string;
  readonly project: string;
  readonly partition: string;
  /** In natural order. */
  readonly hosts: readonly string[];
  readonly startSec: number;
  /** Its time limit, or 0 if it has none. */
  readonly walltimeSec: number;
  readonly state: string;
  /** Undefined while it runs. */
  readonly stopSec?: number;
}

export interface JobStop {
  readonly cluster: string;
  readonly id: string;
  readonly state: string;
  readonly stopSec: number;
}

/** What a sender says of a job. A stop that repeats the whole job has both. */
export interface JobUpdate {
  readonly start?: Job;
  readonly stop?: JobStop;
}

/** A job as it is shown. One that is long past its time limit has ended, and its stop was missed. */
export function jobAsOf(job: Job, nowSec: number): Job {
  const isOverdue = job.stopSec === undefined && nowSec > deadlineOf(job) + STOP_GRACE_SEC;
  return isOverdue ? withoutStop(job, nowSec) : job;
}

/** Ends a job whose stop is missing, and which cannot have run past `latestSec`. */
export function withoutStop(job: Job, latestSec: number): Job {
  return { ...job, state: UNKNOWN_STATE, stopSec: Math.min(deadlineOf(job), latestSec) };
}

function deadlineOf({ startSec, walltimeSec }: Job): number {
  return walltimeSec > 0 ? startSec + walltimeSec : Infinity;
}
