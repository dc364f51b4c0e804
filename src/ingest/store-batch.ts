import type { SkipReason } from '../base/counters.js';
import type { DeleteRequest, Deletion, RenameRequest, Renaming } from '../base/edits.js';
import { Refusal } from '../base/refusal.js';
import type { Work } from '../base/work.js';
import { idOf, type TimelineEvent } from '../events/event.js';
import type { JobUpdate } from '../events/job.js';
import type { Timeline } from '../events/timeline.js';
import type { LevelSelector } from '../paths/level-selector.js';
import { deleteSeries } from '../store/edits/delete.js';
import { rename } from '../store/edits/rename.js';
import type { Series } from '../store/series.js';
import type { Store } from '../store/store.js';
import { selectLevels } from '../store/tree/select.js';
import type {
  Address,
  AppendOutcome,
  Batch,
  Sample,
  SampleColumns,
  SeriesRef,
} from './appender.js';
import type { CollisionWarner } from './collisions.js';
import { NodeCopies } from './store-node-copies.js';

type StoreColumns = Parameters<Store['writeAll']>[0];

/** A reference is the store's own series under another type, so it costs the fast path nothing. */
export function seriesOf(reference: SeriesRef): Series {
  return reference as unknown as Series;
}

/** Applies each change straight to the store, which records it in the WAL. */
export class StoreBatch implements Batch {
  private readonly nodeCopies: NodeCopies;

  constructor(
    private readonly store: Store,
    /** Whether to skip a metric that is neither declared nor matched by a scheme. */
    private readonly dropsUndeclared: boolean,
    private readonly timeline: Timeline,
    private readonly collisions?: CollisionWarner,
  ) {
    this.nodeCopies = new NodeCopies(store);
  }

  append(address: Address, sample: Sample, arrivalMs: number): AppendOutcome {
    if (this.isDroppedAsUndeclared(address)) return this.skip('undeclared');
    if (Number.isNaN(sample.value)) return this.skip('nan');
    if (address.otherTags) this.collisions?.check(address, address.otherTags, sample.timeSec);
    const series = this.store.writeAt(address, sample, arrivalMs);
    if (series instanceof Refusal) return series;
    if (address.atHost) this.nodeCopies.copy(series, address.atHost, sample, arrivalMs);
    return series as unknown as SeriesRef;
  }

  appendSeries(
    address: Address,
    samples: Iterable<Sample>,
    arrivalMs: number,
  ): Refusal | undefined {
    const { store } = this;
    const isDropped = this.isDroppedAsUndeclared(address);
    let series: Series | undefined;
    let firstRefusal: Refusal | undefined;
    for (const sample of samples) {
      const { timeSec, value, modifier } = sample;
      if (isDropped || Number.isNaN(value)) {
        this.skip(isDropped ? 'undeclared' : 'nan');
        continue;
      }
      const outcome = series
        ? store.write(series, timeSec, value, modifier ?? series.scheme.modifier, arrivalMs)
        : store.writeAt(address, sample, arrivalMs);
      if (outcome instanceof Refusal) firstRefusal ??= outcome;
      else series ??= outcome;
    }
    return firstRefusal;
  }

  appendColumns(columns: SampleColumns, arrivalMs: number): [number, Refusal][] {
    return this.store.writeAll(columns as unknown as StoreColumns, arrivalMs);
  }

  fitsColumns(reference: SeriesRef): boolean {
    const series = seriesOf(reference);
    return !series.layout.hasSlowWrites && !this.nodeCopies.parts.has(series);
  }

  skip<Reason extends SkipReason>(reason: Reason): Reason {
    this.store.counters.skipped.add(reason);
    return reason;
  }

  refuse(refusal: Refusal): Refusal {
    return this.store.refuse(refusal);
  }

  appendEvent(event: TimelineEvent): string {
    const id = idOf(event);
    this.timeline.events.set(id, event);
    return id;
  }

  deleteEvent(id: string): boolean {
    return this.timeline.events.delete(id);
  }

  updateJob(update: JobUpdate): void {
    this.timeline.jobs.update(update);
  }

  *delete(selectors: readonly LevelSelector[], toSec: number): Work<number> {
    const { store } = this;
    let count = 0;
    for (const selector of selectors) {
      for (const level of yield* selectLevels(store.root, selector)) {
        for (const series of level.allSeries()) {
          if (store.trim(series, toSec)) count++;
          yield;
        }
      }
      yield;
    }
    return count;
  }

  deleteSeries(request: DeleteRequest): Work<Deletion[]> {
    return deleteSeries(this.store, request);
  }

  rename(request: RenameRequest): Work<Renaming[]> {
    return rename(this.store, request);
  }

  private isDroppedAsUndeclared({ path, declaration }: Address): boolean {
    return this.dropsUndeclared && declaration === undefined && !this.store.catalog.covers(path);
  }
}
