import { Tally } from '../base/counters.js';
import type { Work } from '../base/work.js';
import type { MetadataLog } from '../persistence/durability.js';
import { BoundedNotes } from './bounded-notes.js';
import { withoutStop, type Job, type JobStop, type JobUpdate } from './job.js';

export const IGNORE_REASONS = ['unreadable', 'not-running'] as const;

/** Joins the starts and stops of jobs. Whatever arrives twice changes nothing. */
export class Jobs {
  /** The job events that changed nothing, although they are no repeated start. */
  readonly ignored = new Tally<(typeof IGNORE_REASONS)[number]>();
  /** The two have half of the memory each, so that many short jobs cannot push out a long one. */
  readonly running: BoundedNotes<Job>;
  readonly ended: BoundedNotes<Job>;

  constructor(
    private metadata: MetadataLog,
    maxBytes: number,
  ) {
    this.running = new BoundedNotes(metadata, 'running-job/', maxBytes / 2);
    this.ended = new BoundedNotes(metadata, 'ended-job/', maxBytes / 2);
  }

  *open(metadata: MetadataLog): Work {
    this.metadata = metadata;
    yield* this.running.open(metadata);
    yield* this.ended.open(metadata);
  }

  /** In no set order. A job that ends along the way can come twice. */
  *all(): Generator<Job, void, undefined> {
    for (const notes of [this.running, this.ended]) {
      for (const [, job] of notes.entries()) yield job;
    }
  }

  /** An update with neither a start nor a stop stands for an event that could not be read. */
  update({ start, stop }: JobUpdate): void {
    this.metadata.inOneFrame(() => {
      if (start && stop) this.end({ ...start, ...stop });
      else if (start) this.start(start);
      else if (stop) this.stop(stop);
      else this.ignored.add('unreadable');
    });
  }

  private start(job: Job): void {
    if (this.ended.get(runKeyOf(job))) return;
    const other = this.running.get(keyOf(job));
    // Of two runs with one id, the earlier must have ended before the later began.
    if (other && other.startSec > job.startSec) {
      this.end(withoutStop(job, other.startSec));
      return;
    }
    if (other && other.startSec < job.startSec) this.end(withoutStop(other, job.startSec));
    this.running.set(keyOf(job), job);
  }

  private stop(stop: JobStop): void {
    const job = this.running.get(keyOf(stop));
    if (job && job.startSec <= stop.stopSec) this.end({ ...job, ...stop });
    else this.ignored.add('not-running');
  }

  private end(job: Job): void {
    this.ended.set(runKeyOf(job), job);
    if (this.running.get(keyOf(job))?.startSec === job.startSec) this.running.delete(keyOf(job));
  }
}

/** A stop has no more than this to name its job. */
function keyOf({ cluster, id }: Job | JobStop): string {
  return `${encodeURIComponent(cluster)}/${encodeURIComponent(id)}`;
}

/** Tells apart the jobs that have had the same id. */
export function runKeyOf(job: Job): string {
  return `${keyOf(job)}/${job.startSec}`;
}
