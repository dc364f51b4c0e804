import type { Catalog, Declaration } from './catalog.js';
import { Counters } from './counters.js';
import { quote } from './errors.js';
import type { Limits } from './limits.js';
import { MemoryBudget } from './memory-budget.js';
import { Refusal } from './refusal.js';
import type { Modifier } from './rings/modifiers.js';
import { Slabs, type Block, type Shape } from './rings/slabs.js';
import type { Storage } from './rings/storage-types.js';
import { Series, type SeriesSettings } from './series.js';
import type { Clock } from './time.js';
import { Level, type Tags } from './tree/level.js';
import { checkPath, formatPath } from './tree/path.js';
import type { Work } from './work.js';

/** Far enough back for any recording, and near enough for exact arithmetic on cells. */
const EARLIEST_SEC = -1e12;

export interface StoreOptions {
  readonly catalog: Catalog;
  readonly limits: Limits;
  readonly clock: Clock;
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

/** The tree of series and their memory. Every sample is stored through `write`. */
export class Store {
  readonly root = new Level(undefined, '');
  readonly counters = new Counters();
  readonly catalog: Catalog;
  readonly limits: Limits;
  readonly clock: Clock;
  readonly memory: MemoryBudget;
  private readonly slabs = new Slabs();

  constructor(options: StoreOptions) {
    this.catalog = options.catalog;
    this.limits = options.limits;
    this.clock = options.clock;
    this.memory = new MemoryBudget(options.limits, options.heapBytes ?? Infinity);
  }

  get seriesCount(): number {
    return this.memory.seriesCount;
  }

  find(path: readonly string[]): Series | undefined {
    return this.root.descend(path.slice(0, -1))?.seriesNamed(path.at(-1)!);
  }

  /** Stores a sample in a series that has not been dropped. Returns nothing if all went well. */
  write(
    series: Series,
    timeSec: number,
    value: number,
    modifier: Modifier,
    nowMs: number,
  ): Refusal | undefined {
    if (this.isAhead(timeSec, nowMs)) return this.refuseAhead(timeSec, nowMs);
    const outcome = series.write(timeSec, value, modifier, nowMs);
    if (outcome === 'too-old') return this.refuseOld(series, timeSec);
    if (outcome === 'out-of-range') return this.refuseValue(series.layout.storage, value);
    if (outcome === 'summarized') this.counters.summarized++;
    this.counters.stored++;
    return undefined;
  }

  /** Stores a sample by its address, and makes the series if it is new and the sample is good. */
  writeAt(address: Address, sample: Sample, nowMs: number): Series | Refusal {
    const series = this.find(address.path) ?? this.create(address, sample, nowMs);
    if (series instanceof Refusal) return series;
    const { timeSec, value, modifier = series.scheme.modifier } = sample;
    const refusal = this.write(series, timeSec, value, modifier, nowMs);
    if (refusal) return refusal;
    series.unit = this.declarationOf(address)?.unit ?? address.unit ?? series.unit;
    return series;
  }

  /** Counts a refusal, also one that was decided before the sample reached the store. */
  refuse(refusal: Refusal): Refusal {
    this.counters.refused.add(refusal.reason);
    return refusal;
  }

  drop(series: Series): void {
    series.isDropped = true;
    series.scheme.seriesCount--;
    series.scheme.bytes -= series.layout.bytes;
    this.slabs.release(series);
    const emptied = series.level.remove(series);
    this.memory.release(series.layout.bytes, [...emptied, series.metric]);
  }

  /** Drops each series that has had no sample for as long as its longest layer. */
  *expire(): Work {
    const nowMs = this.clock();
    for (const series of this.root.allSeries()) {
      if (nowMs - series.arrivedMs >= series.scheme.lifetimeSec * 1000) {
        this.drop(series);
        this.counters.expiredSeries++;
      }
      yield;
    }
  }

  private create(address: Address, sample: Sample, nowMs: number): Series | Refusal {
    const { path } = address;
    const badName = checkPath(path, this.limits);
    if (badName) return this.refuse(badName);
    if (this.isAhead(sample.timeSec, nowMs)) return this.refuseAhead(sample.timeSec, nowMs);
    if (sample.timeSec < EARLIEST_SEC) {
      const message = `the time ${sample.timeSec} s is too long ago; check the precision`;
      return this.refuse(new Refusal('too-old', message));
    }
    const settings = this.settingsFor(address, sample);
    const { layout, scheme } = settings;
    if (!layout.storage.holds(sample.value)) return this.refuseValue(layout.storage, sample.value);

    const levels = path.slice(0, -1);
    const block = this.allocate(layout, path.slice(this.root.countExisting(levels)));
    if (block instanceof Refusal) {
      const message = `${quote(formatPath(path))} is a new series, and ${block.message}`;
      return this.refuse(new Refusal(block.reason, message));
    }
    const level = this.root.grow(levels, address.tags);
    const series = new Series(level, path.at(-1)!, settings, block, sample.timeSec);
    level.add(series);
    scheme.seriesCount++;
    scheme.bytes += layout.bytes;
    return series;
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

  private allocate(shape: Shape, newNames: readonly string[]): Block | Refusal {
    const refusal = this.memory.reserve(shape.bytes, newNames);
    if (refusal) return refusal;
    try {
      return this.slabs.allocate(shape);
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      this.memory.release(shape.bytes, newNames);
      return Refusal.overLimit(this.limits, 'memory', 'the system has no more memory to give');
    }
  }

  private isAhead(timeSec: number, nowMs: number): boolean {
    return (timeSec - this.limits.future) * 1000 > nowMs;
  }

  private refuseAhead(timeSec: number, nowMs: number): Refusal {
    const problem =
      `the timestamp is ${Math.ceil(timeSec - nowMs / 1000)} s ahead of the clock; ` +
      "check the sender's clock and precision";
    return this.refuse(Refusal.overLimit(this.limits, 'future', problem));
  }

  private refuseOld(series: Series, timeSec: number): Refusal {
    const message =
      `the time ${timeSec} s is older than the series' longest layer, ` +
      `which now starts at ${series.layout.reach(series.newestSec)} s`;
    return this.refuse(new Refusal('too-old', message));
  }

  private refuseValue(storage: Storage, value: number): Refusal {
    const subject = storage.holds(value) ? `the sum after adding ${value}` : `the value ${value}`;
    const range = `${storage.round(storage.min)} to ${storage.round(storage.max)}`;
    const message = `${subject} is outside the range of the storage type ${storage.type}, ${range}`;
    return this.refuse(new Refusal('out-of-range', message));
  }
}
