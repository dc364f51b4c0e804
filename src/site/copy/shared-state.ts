import type { Work } from '../../base/work.js';
import type { Timeline } from '../../events/timeline.js';
import type { Metadata } from '../../persistence/durability.js';
import { SHARED_PREFIX, type SharedNotes } from '../log/shared-notes.js';

/** All that the partition `SHARED` stands for, as notes. */
export class SharedState {
  constructor(
    private readonly metadata: Metadata,
    private readonly timeline: Timeline,
    private readonly shared: SharedNotes,
  ) {}

  *read(): Work<[string, string][]> {
    const found: [string, string][] = [];
    for (const [key, text] of this.metadata.notes) {
      if (key.startsWith(SHARED_PREFIX) || this.listOf(key)) found.push([key, text]);
      yield;
    }
    return found;
  }

  /** Makes it the same as another instance's. */
  *replace(notes: readonly (readonly [string, string])[]): Work {
    const kept = new Set(notes.map(([key]) => key));
    const gone = (yield* this.read()).filter(([key]) => !kept.has(key));
    for (const [key, text] of [...gone.map(([key]) => [key, ''] as const), ...notes]) {
      if (key.startsWith(SHARED_PREFIX)) this.shared.set(key, text);
      else this.listOf(key)?.setFromNote(key, text);
      yield;
    }
  }

  private listOf(key: string): Timeline['lists'][number] | undefined {
    return this.timeline.lists.find(({ prefix }) => key.startsWith(prefix));
  }
}
