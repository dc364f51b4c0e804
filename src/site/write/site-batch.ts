import type { SkipReason } from '../../base/counters.js';
import type { DeleteRequest, Deletion, RenameRequest, Renaming } from '../../base/edits.js';
import { Refusal } from '../../base/refusal.js';
import type { Work } from '../../base/work.js';
import { idOf, type TimelineEvent } from '../../events/event.js';
import type { JobUpdate } from '../../events/job.js';
import type { Timeline } from '../../events/timeline.js';
import type {
  Address,
  AppendOutcome,
  Batch,
  Sample,
  SampleColumns,
  SeriesRef,
} from '../../ingest/appender.js';
import type { CollisionWarner } from '../../ingest/collisions.js';
import type { LevelSelector } from '../../paths/level-selector.js';
import { checkPath } from '../../paths/path.js';
import { tooFarAhead, tooLongAgo } from '../../store/refusals.js';
import { MIN_TIME_SEC } from '../../store/sample-time.js';
import type { Store } from '../../store/store.js';
import type { SiteEdits } from '../edits/site-edits.js';
import type { Entry } from '../log/entry.js';
import { MAX_BLOCK_SAMPLES } from '../log/sample-block.js';
import type { TimelineChange } from '../log/timeline-changes.js';
import { BlockBuilder } from './block-builder.js';
import type { Route, Routes } from './routes.js';

/** Sizes are estimates, so an entry is filled only up to this share of a message. */
export const ENTRY_FILL = 0.9;

export interface BatchParts {
  /** For its settings and its counters. A batch stores nothing in it. */
  readonly store: Pick<Store, 'limits' | 'catalog' | 'counters' | 'refuse' | 'isAhead'>;
  readonly dropsUndeclared: boolean;
  readonly routes: Routes;
  readonly timeline: Timeline;
  readonly edits: SiteEdits;
  readonly collisions: CollisionWarner;
}

/**
 * Collects one write's changes into entries for the log. It refuses what can be judged without the
 * series. The rest, such as a sample that is too old, is for their owners to refuse.
 */
export class SiteBatch implements Batch {
  private readonly samples = new BlockBuilder();
  private changes: string[] = [];
  private changeCharacters = 0;
  private arrivalMs = 0;

  constructor(private readonly parts: BatchParts) {}

  get isEmpty(): boolean {
    return this.samples.length === 0 && this.changes.length === 0;
  }

  /** Whether it has enough for an entry of this size. */
  isFull(entryBytes: number): boolean {
    return this.samples.length >= MAX_BLOCK_SAMPLES || this.changeCharacters >= entryBytes / 2;
  }

  /** Takes the oldest changes out, about so many bytes of them. */
  takeEntry(entryBytes: number): Entry {
    const { samples, changes, arrivalMs } = this;
    const blockBytes = ENTRY_FILL * entryBytes - this.changeCharacters;
    [this.changes, this.changeCharacters] = [[], 0];
    return {
      samples: samples.length > 0 ? [samples.takeBlock(arrivalMs, blockBytes)] : undefined,
      timeline: changes.length > 0 ? changes : undefined,
    };
  }

  append(address: Address, sample: Sample, arrivalMs: number): AppendOutcome {
    const { store, dropsUndeclared, routes, collisions } = this.parts;
    const { path, declaration, otherTags, atHost } = address;
    if (dropsUndeclared && !declaration && !store.catalog.covers(path))
      return this.skip('undeclared');
    if (Number.isNaN(sample.value)) return this.skip('nan');
    if (otherTags) collisions.check(address, otherTags, sample.timeSec);
    const refusal = checkPath(path, store.limits) ?? this.checkTime(sample.timeSec, arrivalMs);
    if (refusal) return this.refuse(refusal);
    // A host above the partitions' depth is kept apart from its parts, which then roll up to it.
    const isHostElsewhere = atHost !== undefined && atHost.path.length <= routes.depth;
    const route = routes.of(isHostElsewhere ? { ...address, atHost: undefined } : address, sample);
    this.arrivalMs = arrivalMs;
    this.samples.add(route, sample.timeSec, sample.value);
    return route as unknown as SeriesRef;
  }

  appendSeries(
    address: Address,
    samples: Iterable<Sample>,
    arrivalMs: number,
  ): Refusal | undefined {
    let firstRefusal: Refusal | undefined;
    for (const sample of samples) {
      const outcome = this.append(address, sample, arrivalMs);
      if (outcome instanceof Refusal) firstRefusal ??= outcome;
    }
    return firstRefusal;
  }

  appendColumns(columns: SampleColumns, arrivalMs: number): [number, Refusal][] {
    const { series, timesSec, values, length } = columns;
    const refusals: [number, Refusal][] = [];
    this.arrivalMs = arrivalMs;
    for (let at = 0; at < length; at++) {
      const refusal = this.checkTime(timesSec[at]!, arrivalMs);
      if (refusal) refusals.push([at, this.refuse(refusal)]);
      else this.samples.add(series[at] as unknown as Route, timesSec[at]!, values[at]!);
    }
    return refusals;
  }

  fitsColumns(): boolean {
    return true;
  }

  skip<Reason extends SkipReason>(reason: Reason): Reason {
    this.parts.store.counters.skipped.add(reason);
    return reason;
  }

  refuse(refusal: Refusal): Refusal {
    return this.parts.store.refuse(refusal);
  }

  appendEvent(event: TimelineEvent): string {
    this.addChange({ event });
    return idOf(event);
  }

  deleteEvent(id: string): boolean {
    this.addChange({ deletedEvent: id });
    return this.parts.timeline.events.get(id) !== undefined;
  }

  updateJob(job: JobUpdate): void {
    this.addChange({ job });
  }

  delete(selectors: readonly LevelSelector[], toSec: number): Work<number> {
    return this.parts.edits.free(selectors, toSec);
  }

  deleteSeries(request: DeleteRequest): Work<Deletion[]> {
    return this.parts.edits.delete(request);
  }

  rename(request: RenameRequest): Work<Renaming[]> {
    return this.parts.edits.rename(request);
  }

  private addChange(change: TimelineChange): void {
    const text = JSON.stringify(change);
    this.changes.push(text);
    this.changeCharacters += text.length;
  }

  private checkTime(timeSec: number, arrivalMs: number): Refusal | undefined {
    const { store } = this.parts;
    if (store.isAhead(timeSec, arrivalMs)) return tooFarAhead(store.limits, timeSec, arrivalMs);
    return timeSec < MIN_TIME_SEC ? tooLongAgo(timeSec) : undefined;
  }
}
