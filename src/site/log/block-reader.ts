import type { z } from 'zod';
import { Refusal } from '../../base/refusal.js';
import type { Address, Batch, SeriesRef } from '../../ingest/appender.js';
import type { Series } from '../../store/series.js';
import type { Store } from '../../store/store.js';
import type { Level } from '../../store/tree/level.js';
import { Holding } from '../placement/holdings.js';
import {
  levelNameShape,
  MAX_BLOCK_SAMPLES,
  metricNameShape,
  parseJson,
  ROOT,
  unpackLines,
  type LevelName,
  type MetricName,
  type SampleBlock,
} from './sample-block.js';

/** The names that are kept parsed take about this many characters at most. */
const MAX_KNOWN_CHARACTERS = 4_000_000;

/** The samples that wait for the fast path. They are stored before each pause. */
const COLUMNS = {
  series: [] as (SeriesRef | undefined)[],
  timesSec: new Float64Array(MAX_BLOCK_SAMPLES),
  values: new Float64Array(MAX_BLOCK_SAMPLES),
  length: 0,
};
/** For each of them, its index in the block. */
const ORIGINS = new Uint16Array(MAX_BLOCK_SAMPLES);

/** Nearly all of a block's names were in the last ones too. */
class ParsedNames<T> {
  private readonly known = new Map<string, T>();
  private characters = 0;

  constructor(private readonly shape: z.ZodType<T>) {}

  parse(text: string): T {
    let name = this.known.get(text);
    if (name !== undefined) return name;
    if ((this.characters += text.length) > MAX_KNOWN_CHARACTERS) {
      this.known.clear();
      this.characters = text.length;
    }
    // Unlike a copy, a slice would keep all of its block's names in memory.
    this.known.set(Buffer.from(text).toString(), (name = parseJson(text, this.shape)));
    return name;
  }
}

const LEVEL_NAMES = new ParsedNames(levelNameShape);
const METRIC_NAMES = new ParsedNames(metricNameShape);

export type OnRefusal = (refusal: Refusal, partition: number, path: readonly string[]) => void;

/** Stores the samples of one block that belong to this instance. */
export class BlockReader {
  private readonly names: readonly LevelName[];
  private readonly metrics: readonly MetricName[];
  /** For each metric, the unit that a series must have for the fast path, if any. */
  private readonly units: readonly (string | undefined)[];
  /** By their number in the block. The tree can change during a pause, so these do not outlast one. */
  private levels: (Level | undefined)[] = [];

  /** Throws `BadMessage`. */
  constructor(
    private readonly block: SampleBlock,
    private readonly store: Store,
    /** The `Holding` of each partition. */
    private readonly holdings: Uint8Array,
    private readonly onRefusal: OnRefusal,
  ) {
    this.names = unpackLines(block.names).map((text) => LEVEL_NAMES.parse(text));
    this.metrics = unpackLines(block.metrics).map((text) => METRIC_NAMES.parse(text));
    const { declarations } = store.catalog;
    this.units = this.metrics.map(
      ({ name, declaration, unit }) => (declarations.get(name) ?? declaration)?.unit ?? unit,
    );
  }

  get length(): number {
    return this.block.values.length;
  }

  /** Stores the samples from `from` on, until `shouldStop` says so. Returns the index of the next. */
  append(batch: Batch, from: number, shouldStop: () => boolean): number {
    const { block, holdings, metrics } = this;
    const { partitions, levelIndexes, metricIndexes, timesSec, values } = block;
    this.levels = new Array<Level | undefined>(partitions.length);
    this.levels[ROOT] = this.store.root;
    let at = from;
    while (at < values.length) {
      const index = at++;
      const level = levelIndexes[index]!;
      const holding = holdings[partitions[level]!];
      if (holding === Holding.NONE) continue;
      const metric = metricIndexes[index]!;
      const series = this.levelAt(level)?.seriesNamed(metrics[metric]!.name);
      if (series !== undefined && this.fitsColumns(batch, series, metric)) {
        const column = COLUMNS.length++;
        COLUMNS.series[column] = series as unknown as SeriesRef;
        COLUMNS.timesSec[column] = timesSec[index]!;
        COLUMNS.values[column] = values[index]!;
        ORIGINS[column] = index;
      } else if (
        series !== undefined ||
        holding === Holding.WHOLE ||
        metrics[metric]!.hostDepth !== undefined
      ) {
        // A series that is still to be copied will come with this sample in it. But the series of its
        // host, which gets the sample too, may have come already.
        this.appendColumns(batch);
        this.appendOne(batch, index);
        if (shouldStop()) break;
      }
    }
    this.appendColumns(batch);
    return at;
  }

  private levelAt(index: number): Level | undefined {
    const { block, names } = this;
    return (this.levels[index] ??= this.levelAt(block.parents[index]!)?.children.get(
      names[block.nameIndexes[index]!]!.name,
    ));
  }

  private fitsColumns(batch: Batch, series: Series, metric: number): boolean {
    const { hostDepth, modifier } = this.metrics[metric]!;
    const unit = this.units[metric];
    if (hostDepth !== undefined || modifier !== undefined) return false;
    if (unit !== undefined && unit !== series.unit) return false;
    return batch.fitsColumns(series as unknown as SeriesRef);
  }

  private appendColumns(batch: Batch): void {
    if (COLUMNS.length === 0) return;
    const refusals = batch.appendColumns(COLUMNS, this.block.arrivalMs);
    COLUMNS.series.fill(undefined, 0, COLUMNS.length);
    COLUMNS.length = 0;
    for (const [column, refusal] of refusals) this.refuse(refusal, ORIGINS[column]!);
  }

  private appendOne(batch: Batch, index: number): void {
    const { metricIndexes, timesSec, values, arrivalMs } = this.block;
    const { isInteger, modifier } = this.metrics[metricIndexes[index]!]!;
    const sample = { timeSec: timesSec[index]!, value: values[index]!, isInteger, modifier };
    const outcome = batch.append(this.addressOf(index), sample, arrivalMs);
    if (outcome instanceof Refusal) this.refuse(outcome, index);
  }

  private refuse(refusal: Refusal, index: number): void {
    const { partitions, levelIndexes } = this.block;
    this.onRefusal(refusal, partitions[levelIndexes[index]!]!, this.addressOf(index).path);
  }

  private addressOf(index: number): Address {
    const { parents, nameIndexes, levelIndexes, metricIndexes } = this.block;
    const { name, unit, declaration, hostDepth } = this.metrics[metricIndexes[index]!]!;
    const lineage: LevelName[] = [];
    for (let level = levelIndexes[index]!; level !== ROOT; level = parents[level]!) {
      lineage.unshift(this.names[nameIndexes[level]!]!);
    }
    const addressAt = (levels: readonly LevelName[], atHost?: Address): Address => {
      const path = [...levels.map((level) => level.name), name];
      return { path, tags: levels.map(({ tags }) => tags), unit, declaration, atHost };
    };
    const atHost = hostDepth === undefined ? undefined : addressAt(lineage.slice(0, hostDepth));
    return addressAt(lineage, atHost);
  }
}
