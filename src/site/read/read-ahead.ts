// A request reads its series one at a time, and a round trip for each would be slow. So a read takes
// others along: those that have been announced, or else the same read of the series that follow.
import { RingtreeError } from '../../base/errors.js';
import type { Limits } from '../../base/limits.js';
import { holdArrays, releaseArrays } from '../../base/memory-meter.js';
import type { Period } from '../../base/time.js';
import { warn } from '../../base/warnings.js';
import { ready, type Work } from '../../base/work.js';
import type { SeriesInfo } from '../../query/descriptions.js';
import { Unreachable } from '../peers.js';
import type { Holders } from './procedure.js';
import {
  lengthOf,
  performRead,
  READ,
  type Read,
  type Readable,
  type ReadResult,
  type SeriesAddress,
} from './read-procedure.js';
import { together } from '../together.js';

const MAX_BATCH_BYTES = 1024 * 1024;
/** What one request keeps of reads that it has not asked for yet. The oldest give way. */
const MAX_KEPT_BYTES = 4 * MAX_BATCH_BYTES;
/** What a read takes beside its numbers. It also bounds the reads in a batch. */
const READ_BYTES = 1024;
/** A spread roll-up makes its own calls, so fewer of those are read at once. */
const SPREAD_READ_BYTES = MAX_BATCH_BYTES / 16;
/** Each guess costs a credit, and one that is right earns some. So wrong guesses soon stop. */
const FIRST_CREDITS = 64;
const CREDITS_PER_HIT = 4;

export interface SelectedSeries {
  readonly info: SeriesInfo;
  readonly period: Period;
  /** Where it lies, or the roll-up itself if that is spread over partitions. */
  readonly place: { readonly partition: number; readonly address: SeriesAddress } | Readable;
}

interface Job {
  readonly index: number;
  readonly read: Read;
  /** The same for equal reads. */
  readonly text: string;
  readonly key: string;
}

/** The series of one call of `select`. */
export class ReadAhead {
  private readonly series: SelectedSeries[] = [];
  /** By their keys, and in the order in which they came. */
  private readonly expected = new Map<string, Job>();
  private readonly kept = new Map<string, ReadResult>();
  private keptBytes = 0;
  private credits = FIRST_CREDITS;

  constructor(
    private readonly holders: Holders,
    private readonly position: number,
    private readonly limits: Limits,
    /** About the position, and so about each of the series. */
    private readonly warnings: readonly string[],
  ) {}

  /** Returns the index by which it is read. */
  add(series: SelectedSeries): number {
    return this.series.push(series) - 1;
  }

  expect(index: number, read: Read): void {
    const job = jobOf(index, read);
    this.expected.set(job.key, job);
  }

  *read(index: number, read: Read): Work<Float64Array> {
    const job = jobOf(index, read);
    const taken = this.take(job.key);
    this.credits += taken ? CREDITS_PER_HIT : 1;
    const { numbers, warnings } = taken ?? (yield* this.fetchWithOthers(job));
    this.warnings.forEach(warn);
    warnings.forEach(warn);
    yield;
    return numbers;
  }

  private *fetchWithOthers(job: Job): Work<ReadResult> {
    const jobs = [job];
    let bytes = this.bytesOf(job);
    for (const other of this.expected.delete(job.key) ? this.expected.values() : this.guess(job)) {
      if ((bytes += this.bytesOf(other)) > MAX_BATCH_BYTES) break;
      this.expected.delete(other.key);
      jobs.push(other);
    }
    try {
      const results = yield* this.fetch(jobs);
      for (const [at, { key }] of jobs.entries()) if (at > 0) this.keep(key, results[at]!);
      return results[0]!;
    } catch (error) {
      if (jobs.length === 1 || !(error instanceof RingtreeError)) throw error;
      // The failure may be that of another series.
      return (yield* this.fetch([job]))[0]!;
    }
  }

  /** The same read of the next series that are like this one. */
  private *guess({ index, read, text }: Job): Generator<Job, void, undefined> {
    const { series } = this;
    const { info, period } = series[index]!;
    // Half is left for the other reads that each series may get.
    const fewestCredits = this.credits / 2;
    const end = Math.min(series.length, index + MAX_BATCH_BYTES / READ_BYTES);
    for (let next = index + 1; next < end && this.credits >= fewestCredits + 1; next++) {
      const other = series[next]!;
      const isAlike =
        other.period.start === period.start &&
        other.period.end === period.end &&
        (read.kind === 'held' ||
          (other.info.stepSec === info.stepSec && other.info.isRaw === info.isRaw));
      const job = isAlike && 'address' in other.place && jobOf(next, read, text);
      if (!job || this.kept.has(job.key)) continue;
      this.credits--;
      yield job;
    }
  }

  private *fetch(jobs: readonly Job[]): Work<ReadResult[]> {
    const bytes = jobs.reduce((sum, { read }) => sum + bytesOfNumbers(lengthOf(read)), 0);
    holdArrays(bytes);
    yield;
    const asked = jobs.flatMap(({ index, read }) => {
      const { place } = this.series[index]!;
      return 'address' in place
        ? { partitions: [place.partition], question: { address: place.address, read } }
        : [];
    });
    const answers = (yield* this.holders.ask(READ, this.position, asked)).values();
    const reads = jobs.map(({ index, read }) => {
      const { place, info } = this.series[index]!;
      if (!('address' in place)) return performRead(ready(place), read, this.limits);
      const [result] = answers.next().value!;
      if (result?.numbers.length === lengthOf(read)) return ready(result);
      throw new Unreachable(`the holder of ${info.path} has not sent what it was asked for`);
    });
    const results = yield* together(reads);
    releaseArrays(bytes);
    return results;
  }

  /** Filters count too, as they travel with each read of a roll-up. */
  private bytesOf({ index, read }: Job): number {
    const { place } = this.series[index]!;
    const bytes = bytesOfNumbers(lengthOf(read));
    if (!('address' in place)) return bytes + SPREAD_READ_BYTES;
    const matchers = 'origin' in place.address ? (place.address.origin.matchers ?? []) : [];
    return matchers.reduce(
      (sum, { value, values = [] }) => sum + value.length + 16 * values.length,
      bytes,
    );
  }

  private keep(key: string, result: ReadResult): void {
    this.take(key);
    const bytes = bytesOfNumbers(result.numbers.length);
    for (const oldest of this.kept.keys()) {
      if (this.keptBytes + bytes <= MAX_KEPT_BYTES) break;
      this.take(oldest);
    }
    this.kept.set(key, result);
    this.keptBytes += bytes;
    holdArrays(bytes);
  }

  private take(key: string): ReadResult | undefined {
    const result = this.kept.get(key);
    if (result === undefined) return undefined;
    const bytes = bytesOfNumbers(result.numbers.length);
    this.kept.delete(key);
    this.keptBytes -= bytes;
    releaseArrays(bytes);
    return result;
  }
}

function jobOf(index: number, read: Read, text = textOf(read)): Job {
  return { index, read, text, key: `${index} ${text}` };
}

function textOf(read: Read): string {
  if (read.kind === 'rows') {
    const { period, stepSec, startSec } = read.grid;
    return [read.func, period.start, period.end, stepSec, startSec].join();
  }
  // JSON would print both infinities, and NaN, as null.
  return JSON.stringify(read, (_, value: unknown) =>
    typeof value === 'number' ? String(value) : value,
  );
}

function bytesOfNumbers(count: number): number {
  return READ_BYTES + Float64Array.BYTES_PER_ELEMENT * count;
}
