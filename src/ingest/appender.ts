import type { Counters, SkipReason } from '../base/counters.js';
import type { DeleteRequest, Deletion, RenameRequest, Renaming } from '../base/edits.js';
import type { Limits } from '../base/limits.js';
import type { Refusal } from '../base/refusal.js';
import type { Clock } from '../base/time.js';
import type { Work } from '../base/work.js';
import type { TimelineEvent } from '../events/event.js';
import type { JobUpdate } from '../events/job.js';
import type { LevelSelector } from '../paths/level-selector.js';
import type { Tags } from '../paths/tags.js';
import type { Pacer } from '../system/pace.js';
import type { TagRules } from './tag-rules.js';

/**
 * The one way in: all that protocols, imports and collectors know of where samples go. Data can be
 * changed only through a `Batch`, which the three `write…` methods lend to a callback, so no caller
 * can forget the check before a change or the commit after it.
 *
 * @example
 * await appender.write(function* (batch) {
 *   for (const { path, timeSec, value } of readings) {
 *     batch.append({ path }, { timeSec, value }, appender.clock());
 *     yield;
 *   }
 * });
 */
export interface Appender {
  readonly limits: Limits;
  readonly clock: Clock;
  /** The metrics that the configuration declares, by name. */
  readonly catalog: { readonly declarations: ReadonlyMap<string, unknown> };
  readonly tagRules: TagRules;
  /** What became of all input since the start. A batch counts all that is given to it. */
  readonly counters: Readonly<Counters>;
  readonly metadata: InputMetadata;
  readonly seriesCount: number;
  /** How many series a writer's key cache should have room for, if that is not `seriesCount`. */
  readonly cachedSeriesCount?: number;
  /** False while the disk fails. An input that can hold its senders back waits for this. */
  readonly isWritable: boolean;

  /**
   * Runs the work in slices, and commits it. Once this resolves, the changes may be acknowledged.
   * It rejects with `ERR_DISK` if the disk is failing, in which case the work is not started, or if
   * the commit fails. There is no rollback: queries see each sample as soon as it is appended.
   */
  write<T>(fill: (batch: Batch) => Work<T>, pacer?: Pacer, sender?: Sender): Promise<T>;
  /**
   * As `write`, but a crash keeps all or none of what `fill` does to the data and to `metadata`.
   * It cannot pause, so `fill` must be short.
   */
  writeAtomically(fill: (batch: Batch) => void): Promise<void>;
  /**
   * For samples that nobody waits for and that cannot be sent again, such as Ringtree's own. While
   * the disk fails they wait in memory. Once too much is waiting, `fill` is not called.
   */
  writeBestEffort(fill: (batch: Batch) => void): void;

  /** Whether the series has been deleted or has expired. Its reference must then be dropped. */
  isStale(series: SeriesRef): boolean;
}

/** What a site needs to know of a write's sender, as it stores the samples only after `fill`. */
export interface Sender {
  /** Hears, before `write` resolves, of samples that the batch took and their owner has refused. */
  onRefusal?(refusal: Refusal, count: number): void;
  /** A sender that gets no answer cannot try again, so its write waits for as long as NATS is down. */
  readonly cannotRepeat?: boolean;
}

/**
 * Changes that are committed together. Each method counts what it stores, skips and refuses.
 * `arrivalMs` is the clock's time, from which expiry and `limits.future` are counted.
 */
export interface Batch {
  /**
   * Stores a sample, and creates its series if that is new. A sample is skipped if its metric is
   * undeclared and `undeclared-metrics` is `drop`, or else if its value is NaN.
   */
  append(address: Address, sample: Sample, arrivalMs: number): AppendOutcome;
  /** As `append` for each sample, but finds the series only once. Returns the first refusal. */
  appendSeries(address: Address, samples: Iterable<Sample>, arrivalMs: number): Refusal | undefined;
  /**
   * The fast path. No value may be NaN, and each reference must be one that `fitsColumns` and is not
   * stale. Returns the refusals in order, each with its sample's index.
   */
  appendColumns(columns: SampleColumns, arrivalMs: number): [index: number, Refusal][];
  /** False for a series whose writes take more than the fast path does, or a pause after each. */
  fitsColumns(series: SeriesRef): boolean;
  /** Counts input that the protocol leaves out on purpose, and returns the reason. */
  skip(reason: SkipReason): SkipReason;
  /** Counts input that the protocol refuses, such as a line that it cannot parse, and returns it. */
  refuse(refusal: Refusal): Refusal;
  /** Stores an event, unless the same one is there already. Returns its id. */
  appendEvent(event: TimelineEvent): string;
  /** Returns whether there was such an event. */
  deleteEvent(id: string): boolean;
  updateJob(update: JobUpdate): void;
  /** Deletes what is older than `toSec` beneath the levels. Returns how many series had any. */
  delete(selectors: readonly LevelSelector[], toSec: number): Work<number>;
  /** Deletes a period from the series that a pattern covers. One that lies within it goes whole. */
  deleteSeries(request: DeleteRequest): Work<Deletion[]>;
  /** Renames a series or a level. If any series cannot be merged, it throws and changes nothing. */
  rename(request: RenameRequest): Work<Renaming[]>;
}

declare const seriesRefBrand: unique symbol;

/**
 * Stands for a series, so that later samples need no look-up by name. It is an object that only the
 * appender that returned it can read, and it keeps the series' memory alive while it is held.
 */
export interface SeriesRef {
  readonly [seriesRefBrand]: true;
}

export type AppendOutcome = SeriesRef | Refusal | 'undeclared' | 'nan';

/** Where a sample belongs. */
export interface Address {
  /** The levels, and then the metric. */
  readonly path: readonly string[];
  /** For each level, the tags that it was named from. */
  readonly tags?: readonly Tags[];
  readonly unit?: string;
  /** The tags that no rule has taken, where the metric ignores some of them. */
  readonly otherTags?: Tags;
  /** For a declared metric of a node that lies beneath its host: the same metric at the host. */
  readonly atHost?: Address;
  /** Makes the metric count as declared. A declaration in the configuration wins over this one. */
  readonly declaration?: { readonly aggregation?: 'sum' | 'avg'; readonly unit?: string };
}

export interface Sample {
  readonly timeSec: number;
  readonly value: number;
  /** Whether the sender marked the value as an integer. */
  readonly isInteger?: boolean;
  /** Replaces a value of the same time, whatever modifier the series' scheme has. */
  readonly modifier?: 'last';
}

/** Samples in columns, of which the first `length` count. */
export interface SampleColumns {
  readonly series: readonly (SeriesRef | undefined)[];
  readonly timesSec: Float64Array;
  readonly values: Float64Array;
  readonly length: number;
}

/** Small texts by key that are kept with the data, such as how far an input has read a stream. */
export interface InputMetadata {
  /** False with `--memory-only`. */
  readonly isDurable: boolean;
  readonly notes: ReadonlyMap<string, string>;
  /** An empty text removes the note. */
  setNote(key: string, text: string): void;
  /** A crash keeps all or none of the notes that `change` sets. */
  inOneFrame(change: () => void): void;
  /** Once this is over, all samples and notes so far outlive a power cut. */
  sync(): Promise<void> | undefined;
}
