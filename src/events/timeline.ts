import type { Limits } from '../base/limits.js';
import type { Period } from '../base/time.js';
import type { Work } from '../base/work.js';
import { Volatile, type MetadataLog } from '../persistence/durability.js';
import { BoundedNotes } from './bounded-notes.js';
import { levelTagsOf, type TimelineEvent } from './event.js';
import { Jobs } from './jobs.js';

/**
 * What has happened beside the samples: events, and batch jobs. Routes read it directly, and change
 * it through a `Batch`. Until it is opened on a data folder, it is kept in memory alone.
 */
export class Timeline {
  readonly events: BoundedNotes<TimelineEvent>;
  readonly jobs: Jobs;
  /** All that it keeps. */
  readonly lists: readonly Pick<BoundedNotes<unknown>, 'prefix' | 'size' | 'setFromNote'>[];

  constructor(limits: Limits) {
    const inMemory = new Volatile();
    this.events = new BoundedNotes(inMemory, 'event/', limits.events);
    this.jobs = new Jobs(inMemory, limits.jobs);
    this.lists = [this.events, this.jobs.running, this.jobs.ended];
  }

  *open(metadata: MetadataLog): Work {
    yield* this.events.open(metadata);
    yield* this.jobs.open(metadata);
  }

  /** For the function `events`. An event's cluster and host count among its tags. */
  *visitStarts(period: Period, tags: readonly string[], visit: (startSec: number) => void): Work {
    for (const [, event] of this.events.entries()) {
      const startSec = Math.floor(event.startMs / 1000);
      const { cluster, host } = levelTagsOf(event);
      const has = (tag: string): boolean =>
        event.tags.includes(tag) || tag === cluster || tag === host;
      if (startSec >= period.start && startSec <= period.end && tags.every(has)) visit(startSec);
      yield;
    }
  }
}
