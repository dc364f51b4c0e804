import type { Limits } from '../base/limits.js';
import type { Work } from '../base/work.js';
import { Volatile, type MetadataLog } from '../persistence/durability.js';
import { BoundedNotes } from './bounded-notes.js';
import type { TimelineEvent } from './event.js';
import { Jobs } from './jobs.js';

/**
 * What has happened beside the samples: events, and batch jobs. Routes read it directly, and change
 * it through a `Batch`. Until it is opened on a data folder, it is kept in memory alone.
 */
export class Timeline {
  readonly events: BoundedNotes<TimelineEvent>;
  readonly jobs: Jobs;

  constructor(limits: Limits) {
    const inMemory = new Volatile();
    this.events = new BoundedNotes(inMemory, 'event/', limits.events);
    this.jobs = new Jobs(inMemory, limits.jobs);
  }

  *open(metadata: MetadataLog): Work {
    yield* this.events.open(metadata);
    yield* this.jobs.open(metadata);
  }
}
