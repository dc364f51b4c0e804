import { Counters } from '../base/counters.js';
import { quote } from '../base/errors.js';
import type { Limits } from '../base/limits.js';
import { Refusal } from '../base/refusal.js';
import type { Clock, Period } from '../base/time.js';
import type { Work } from '../base/work.js';
import { checkPath, formatPath } from '../paths/path.js';
import type { Tags } from '../paths/tags.js';
import { Allocator } from './allocator.js';
import { markArchived, mayEvictUnarchived } from './archiving.js';
import { carryOver } from './carry-over.js';
import type { Catalog, Declaration } from './catalog.js';
import { downtimesAfter, StepDetector, type ClockStep } from './clock-steps.js';
import type { Custodian } from './custodian.js';
import { copyContent } from './detached.js';
import type { Sealer } from './disk/sealer.js';
import { MemoryBudget } from './memory-budget.js';
import { clearPeriod } from './merge.js';
import type { Modifier } from './modifiers.js';
import type { Recorder } from './recorder.js';
import { outOfRange, tooFarAhead, tooLongAgo, tooOld } from './refusals.js';
import { RollUpCache } from './roll-ups/roll-up-cache.js';
import { MIN_TIME_SEC, toWholeMs } from './sample-time.js';
import { sortIfScattered, type Samples } from './samples.js';
import { hasSameCells, Series, type SeriesSettings } from './series.js';
import { Field, type WriteOutcome } from './series-state.js';
import type { Level } from './tree/level.js';
import { TreeLevel } from './tree/tree-level.js';

export interface StoreOptions {
  readonly catalog: Catalog;
  readonly limits: Limits;
  readonly clock: Clock;
  /** Milliseconds that only rise. Without it, whatever `clock` does counts as time that passes. */
  readonly monotonicClock?: Clock | undefined;
  /** The most of the JavaScript heap that the tree may take. */
  readonly heapBytes?: number;
}

/** Where a sample belongs. */
export interface Address {
  /** The levels, and then the metric. */
  readonly path: readonly string[];
  /** For each level, the tags that it was named from. */
  readonly tags?: readonly Tags[];
  readonly unit?: string;
  /** Applies to a metric that the catalog does not declare. */
  readonly declaration?: Declaration;
}

export interface Sample {
  readonly timeSec: number;
  readonly value: number;
  /** Whether the sender marked the value as an integer. */
  readonly isInteger?: boolean;
  /** By default, the scheme's. */
  readonly modifier?: Modifier;
}

/** The tree of series and their memory. Every sample is stored through `write` or `writeAll`. */
export class Store {
  readonly root: Level = new TreeLevel(undefined, '');
  readonly counters = new Counters();
  readonly catalog: Catalog;
  readonly limits: Limits;
  readonly clock: Clock;
  readonly memory: MemoryBudget;
  readonly rollUps: RollUpCache;
  dropCount = 0;
  recorder: Recorder | undefined = undefined;
  custodian: Custodian | undefined = undefined;
  /** The way into the disk tier, if there is one. */
  sealer: Sealer | undefined = undefined;
  /** The last times in which Ringtree was not running, or that the clock skipped, the newest first. */
  downtimes: readonly Period[] = [];
  /** The sum of all downtimes and steps of the clock. */
  skippedMs = 0;
  /** Hears of each step of the clock. By default, the store skips that time and no more. */
  onClockStep: (step: ClockStep) => void = this.skip.bind(this);
  /** Called while a series still has data in its finest layer that the next change may take away. */
  beforeLoss: ((series: Series) => void) | undefined = undefined;
  private readonly allocator: Allocator;
  private readonly steps: StepDetector | undefined;

  constructor(options: StoreOptions) {
    this.catalog = options.catalog;
    this.limits = options.limits;
    const { clock, monotonicClock } = options;
    this.steps =
      monotonicClock &&
      new StepDetector(clock, monotonicClock, (step) => {
        this.onClockStep(step);
      });
    this.clock = this.steps?.read.bind(this.steps) ?? clock;
    this.memory = new MemoryBudget(options.limits, options.heapBytes ?? Infinity);
    this.rollUps = new RollUpCache(options.limits['roll-up-cache']);
    this.allocator = new Allocator(this.memory, options.limits);
  }

  get seriesCount(): number {
    return this.memory.seriesCount;
  }

  /** A clock for intervals, which stands still during downtimes and steps. */
  runningMs(): number {
    return this.clock() - this.skippedMs;
  }

  /** Makes a downtime or a step of the clock count for nothing in any series' silence. */
  skip(step: ClockStep): void {
    const stepMs = step.toMs - step.fromMs;
    for (const series of this.root.allSeries()) series.postponeExpiry(stepMs);
    this.skippedMs += stepMs;
    this.downtimes = downtimesAfter(this.downtimes, step);
    this.recorder?.skipped(step);
  }

  find(path: readonly string[]): Series | undefined {
    return this.root.descend(path, path.length - 1)?.seriesNamed(path.at(-1)!);
  }

  /** Stores a sample in a series that has not been dropped. Returns nothing if all went well. */
  write(
    series: Series,
    timeSec: number,
    value: number,
    modifier: Modifier,
    nowMs: number,
  ): Refusal | undefined {
    if (this.steps !== undefined) nowMs = this.steps.refresh(nowMs);
    if (this.isAhead(timeSec, nowMs)) return this.refuse(tooFarAhead(this.limits, timeSec, nowMs));
    if (series.layout.isDormant) this.wake(series);
    if (Math.abs(timeSec - series.newestSec) > series.scheme.jumpSec) {
      this.custodian?.beforeJump(series, timeSec, nowMs);
    }
    if (this.beforeLoss !== undefined && mayEvictUnarchived(series, timeSec))
      this.beforeLoss(series);
    const outcome = this.put(series, timeSec, value, modifier, nowMs);
    if (outcome === 'too-old') return this.refuse(tooOld(series, timeSec));
    if (outcome === 'out-of-range') return this.refuse(outOfRange(series.layout.storage, value));
    if (outcome === 'summarized') this.counters.summarized++;
    this.counters.stored++;
    this.recorder?.wrote(series, timeSec, value, modifier, nowMs);
    return undefined;
  }

  /** The part of `write` that a replay of the WAL repeats. */
  put(
    series: Series,
    timeSec: number,
    value: number,
    modifier: Modifier,
    nowMs: number,
  ): WriteOutcome {
    const { sealer } = this;
    if (sealer === undefined || series.scheme.diskSec === 0)
      return series.write(timeSec, value, modifier, nowMs);
    // Only a replay has no recorder.
    if (this.recorder === undefined) sealer.sealIfEvicted(series, timeSec);
    else sealer.sealIfDue(series, timeSec);
    return sealer.write(series, timeSec, value, modifier, nowMs);
  }

  /** As `write` with each scheme's own modifier. Returns the refusals, each with its sample's index. */
  writeAll(samples: Samples, nowMs: number): [number, Refusal][] {
    if (this.steps !== undefined) nowMs = this.steps.refresh(nowMs);
    const scattered = sortIfScattered(samples);
    if (scattered === undefined) return this.writeInOrder(samples, nowMs);
    return this.writeInOrder(scattered.sorted, nowMs)
      .map(([at, refusal]): [number, Refusal] => [scattered.origins[at]!, refusal])
      .sort(([a], [b]) => a - b);
  }

  /** Stores a sample by its address, and makes the series if it is new and the sample is good. */
  writeAt(address: Address, sample: Sample, nowMs: number): Series | Refusal {
    if (this.steps !== undefined) nowMs = this.steps.refresh(nowMs);
    const series = this.find(address.path) ?? this.create(address, sample, nowMs);
    if (series instanceof Refusal) return series;
    const { timeSec, value, modifier = series.scheme.modifier } = sample;
    const refusal = this.write(series, timeSec, value, modifier, nowMs);
    if (refusal) return refusal;
    this.setUnit(series, this.unitOf(address));
    return series;
  }

  /** Without a unit, the series keeps the one that it has. */
  setUnit(series: Series, unit: string | undefined): void {
    if (unit === undefined || unit === series.unit) return;
    series.unit = unit;
    this.recorder?.changedUnit(series);
  }

  /** Makes a series that was stored, and that the caller then fills. Throws if there is no room. */
  place(address: Address, settings: SeriesSettings): Series {
    const series = this.add(address, settings);
    if (series instanceof Refusal) throw series.toError();
    series.unit = address.unit;
    return series;
  }

  /** Makes a series with all that a detached one has. Throws if there is no room. */
  adopt(address: Address, content: Series): Series {
    const series = this.place(address, content);
    copyContent(content, series);
    this.recorder?.created(series);
    this.recorder?.replaced(series);
    return series;
  }

  /** Gives a series other settings. Returns how many samples and cells those could not hold. */
  migrate(series: Series, settings: SeriesSettings): number {
    const { scheme, layout } = series;
    if (settings.layout === layout && settings.aggregation === series.aggregation) return 0;
    const keepsCells = hasSameCells(series, settings);
    const isSame =
      keepsCells &&
      scheme.text === settings.scheme.text &&
      series.aggregation === settings.aggregation;
    let lostCount = 0;
    if (keepsCells) {
      this.allocator.transfer(series, settings);
      series.moveTo(settings, series);
    } else {
      lostCount = this.allocator.reallocate(series, settings, (block) =>
        carryOver(series, settings, block),
      );
    }
    if (!isSame) this.recorder?.migrated(series);
    return lostCount;
  }

  /** Gives a series the settings and the data of a detached one. */
  replace(series: Series, content: Series): void {
    // How often and when the series was written stays as it is.
    for (const field of [Field.WRITES, Field.ARRIVED, Field.OPENED]) {
      content.set(field, series.get(field));
    }
    this.allocator.reallocate(series, content, (block) => {
      series.moveTo(content, block);
      copyContent(content, series);
    });
    this.recorder?.replaced(series);
  }

  /** Deletes what is older than `toSec`, and the series if that is all. Returns whether any was. */
  trim(series: Series, toSec: number): boolean {
    this.custodian?.freed(series, toSec);
    const { extent } = series;
    if (toSec <= series.heldFromSec && toSec * 1000 <= (extent?.oldestMs ?? Infinity)) return false;
    if (series.endsBefore(toSec)) {
      this.drop(series);
    } else {
      this.beforeLoss?.(series);
      series.trim(toSec);
      extent?.trim(toWholeMs(toSec));
      this.recorder?.trimmed(series, toSec);
    }
    return true;
  }

  /** Deletes what a series has in memory within a period. `deletePeriod` also sees to the rest. */
  clear(series: Series, period: Period): void {
    clearPeriod(series, period);
    this.recorder?.cleared(series, period);
  }

  /**
   * Moves a series to a path that is free. Its successor has its number, memory and data on disk, and
   * it counts as dropped itself, so that nobody goes on writing to it by the old name.
   */
  move(series: Series, { path, tags }: Address): Series {
    const levels = path.slice(0, -1);
    const refusal = this.memory.reserve(0, path.slice(this.root.countExisting(levels)));
    if (refusal) throw refusal.toError();
    const moved = series.successorAt(this.root.grow(levels, tags), path.at(-1)!);
    moved.level.add(moved);
    series.isDropped = true;
    this.dropCount++;
    this.memory.release(0, [...series.level.remove(series), series.metric]);
    moved.extent?.tier.adopt(moved);
    // Totals that are being added up at this moment lack the series, and must not be found again.
    if (moved.scheme.diskSec > 0) this.sealer?.extentOf(moved).revise(-Infinity);
    this.recorder?.moved(moved);
    return moved;
  }

  markArchived(series: Series): void {
    markArchived(series);
    this.recorder?.archived(series);
  }

  /** Counts a refusal, also one that was decided before the sample reached the store. */
  refuse(refusal: Refusal): Refusal {
    this.counters.refused.add(refusal.reason);
    return refusal;
  }

  drop(series: Series): void {
    this.beforeLoss?.(series);
    series.isDropped = true;
    this.dropCount++;
    const emptied = series.level.remove(series);
    this.allocator.release(series, [...emptied, series.metric]);
    series.extent?.tier.forget(series);
    this.recorder?.dropped(series);
    this.custodian?.dropped(series);
  }

  /** Drops each series that has had no sample for as long as its data is kept, or makes it dormant. */
  *expire(): Work {
    for (const series of this.root.allSeries()) {
      // The clock is read anew each time, as a step during a pause moves all times of arrival.
      const silentSec = (this.clock() - series.arrivedMs) / 1000;
      const { scheme, layout } = series;
      const isSilent = silentSec >= Math.min(scheme.lifetimeSec, scheme.dormancySec);
      if (isSilent && silentSec >= (this.custodian?.lifetimeSecOf(series) ?? 0)) {
        if (silentSec >= Math.max(scheme.lifetimeSec, this.sealer?.tier.keptSecOf(series) ?? 0)) {
          this.drop(series);
          this.counters.expiredSeries++;
        } else if (!layout.isDormant && silentSec >= scheme.dormancySec) {
          this.makeDormant(series);
        }
      }
      yield this.sealer?.tier.backlog;
    }
    yield* this.rollUps.sweep(this.dropCount);
  }

  /** A silent series gives up its memory, and stays in the tree for its data on disk. */
  private makeDormant(series: Series): void {
    const { scheme, layout, aggregation } = series;
    const dormant = scheme.layoutOf(layout.storage.type, true);
    if (this.sealer === undefined || layout.bytes < 2 * dormant.bytes) return;
    this.beforeLoss?.(series);
    // A short finest layer would be filled up with values made from the summaries.
    if (scheme.hasHistory) this.sealer.retireRing(series);
    else this.sealer.sealAll(series);
    this.migrate(series, { scheme, layout: dormant, aggregation });
  }

  /** Gives a dormant series its layers back. Without room for them, it goes on in its small ring. */
  private wake(series: Series): void {
    const { scheme, layout, aggregation } = series;
    const full = scheme.layoutOf(layout.storage.type);
    if (this.memory.usedBytes + full.bytes - layout.bytes > this.memory.limitBytes) return;
    this.sealer?.retireRing(series);
    this.migrate(series, { scheme, layout: full, aggregation });
  }

  private writeInOrder(samples: Samples, nowMs: number): [number, Refusal][] {
    const { timesSec, values, length } = samples;
    const refusals: [number, Refusal][] = [];
    for (let from = 0; from < length;) {
      const at = this.appendRun(samples, from, nowMs);
      this.counters.stored += at - from;
      if (at > from) this.recorder?.wroteAll(samples, from, at, nowMs);
      if (at === length) break;
      const series = samples.series[at]!;
      const refusal = this.write(series, timesSec[at]!, values[at]!, series.scheme.modifier, nowMs);
      if (refusal) refusals.push([at, refusal]);
      from = at + 1;
    }
    return refusals;
  }

  /** The fast path for `write`. Returns the index of the first sample that it cannot take. */
  private appendRun(samples: Samples, from: number, nowMs: number): number {
    const { timesSec, values, length } = samples;
    const watchesLoss = this.beforeLoss !== undefined;
    for (let at = from; at < length; at++) {
      const series = samples.series[at]!;
      const timeSec = timesSec[at]!;
      if (this.isAhead(timeSec, nowMs)) return at;
      if (watchesLoss && mayEvictUnarchived(series, timeSec)) return at;
      if (!series.append(timesSec, values, at, nowMs)) return at;
    }
    return length;
  }

  private create(address: Address, sample: Sample, nowMs: number): Series | Refusal {
    const { path } = address;
    const badName = checkPath(path, this.limits);
    if (badName) return this.refuse(badName);
    if (this.isAhead(sample.timeSec, nowMs))
      return this.refuse(tooFarAhead(this.limits, sample.timeSec, nowMs));
    if (sample.timeSec < MIN_TIME_SEC) return this.refuse(tooLongAgo(sample.timeSec));
    const settings = this.settingsFor(address, sample);
    const { storage } = settings.layout;
    if (!storage.holds(sample.value)) return this.refuse(outOfRange(storage, sample.value));

    const series = this.add(address, settings);
    if (series instanceof Refusal) return this.refuse(series);
    series.begin(sample.timeSec);
    series.unit = this.unitOf(address);
    this.recorder?.created(series);
    return series;
  }

  private add({ path, tags }: Address, settings: SeriesSettings): Series | Refusal {
    const levels = path.slice(0, -1);
    const block = this.allocator.allocate(settings, path.slice(this.root.countExisting(levels)));
    if (block instanceof Refusal) {
      const message = `${quote(formatPath(path))} is a new series, and ${block.message}`;
      return new Refusal(block.reason, message);
    }
    const level = this.root.grow(levels, tags);
    const series = new Series(level, path.at(-1)!, settings, block);
    level.add(series);
    return series;
  }

  private unitOf(address: Address): string | undefined {
    return this.declarationOf(address)?.unit ?? address.unit;
  }

  private declarationOf(address: Address): Declaration | undefined {
    return this.catalog.declarations.get(address.path.at(-1)!) ?? address.declaration;
  }

  private settingsFor(address: Address, sample: Sample): SeriesSettings {
    const { catalog } = this;
    const declared = this.declarationOf(address) ?? {};
    const scheme = declared.scheme ?? catalog.matching(address.path) ?? catalog.defaultScheme;
    const storage = declared.storage ?? scheme.storageFor(sample.value, sample.isInteger ?? false);
    const { aggregation = scheme.aggregation } = declared;
    return { scheme, layout: scheme.layoutOf(storage), aggregation };
  }

  /** Whether a time is past `limits.future`. */
  isAhead(timeSec: number, nowMs: number): boolean {
    return (timeSec - this.limits.future) * 1000 > nowMs;
  }
}
