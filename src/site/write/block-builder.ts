import { MAX_BLOCK_SAMPLES, packLines, ROOT, type SampleBlock } from '../log/sample-block.js';
import type { Name, Route, RouteLevel } from './routes.js';

/** With the deepest path added, a level's number still fits its 16 bits. */
const MAX_LEVELS = 32_768;
const SAMPLE_BYTES = 20;
const LEVEL_BYTES = 5;
/** What a block takes beside its names, levels and samples. */
const BLOCK_BYTES = 256;
const FIRST_CAPACITY = 512;

/** Routes are shared by all writers, so each block has a number of its own to mark them with. */
let lastBlock = 0;

/** About what a block takes in an entry. */
export function bytesOf({ names, metrics, parents, values }: SampleBlock): number {
  const textBytes = names.length + metrics.length;
  return BLOCK_BYTES + textBytes + parents.length * LEVEL_BYTES + values.length * SAMPLE_BYTES;
}

/** Collects one write's samples, and turns them into blocks. */
export class BlockBuilder {
  private routes: Route[] = [];
  private timesSec = new Float64Array(FIRST_CAPACITY);
  private values = new Float64Array(FIRST_CAPACITY);

  get length(): number {
    return this.routes.length;
  }

  add(route: Route, timeSec: number, value: number): void {
    const at = this.routes.length;
    if (at === this.values.length) this.grow();
    this.routes.push(route);
    this.timesSec[at] = timeSec;
    this.values[at] = value;
  }

  /** Takes the first samples out, as many as make a block of about `maxBytes`. */
  takeBlock(arrivalMs: number, maxBytes: number): SampleBlock {
    const { routes, timesSec, values } = this;
    const tables = new Tables(++lastBlock);
    const most = Math.min(routes.length, MAX_BLOCK_SAMPLES);
    const [levelIndexes, metricIndexes] = [new Uint16Array(most), new Uint16Array(most)];
    let count = 0;
    do {
      const { level, metric } = routes[count]!;
      levelIndexes[count] = tables.levelIndex(level);
      metricIndexes[count++] = tables.nameIndex(metric, tables.metrics);
    } while (
      count < most &&
      tables.parents.length < MAX_LEVELS &&
      tables.bytes + count * SAMPLE_BYTES < maxBytes
    );
    const block = {
      arrivalMs,
      names: packLines(tables.names),
      metrics: packLines(tables.metrics),
      parents: Uint16Array.from(tables.parents),
      nameIndexes: Uint16Array.from(tables.nameIndexes),
      partitions: Uint8Array.from(tables.partitions),
      levelIndexes: levelIndexes.subarray(0, count),
      metricIndexes: metricIndexes.subarray(0, count),
      timesSec: timesSec.slice(0, count),
      values: values.slice(0, count),
    };
    timesSec.copyWithin(0, count, routes.length);
    values.copyWithin(0, count, routes.length);
    this.routes = routes.slice(count);
    return block;
  }

  private grow(): void {
    for (const column of ['timesSec', 'values'] as const) {
      const larger = new Float64Array(4 * this[column].length);
      larger.set(this[column]);
      this[column] = larger;
    }
  }
}

/** The names and levels of one block. */
class Tables {
  readonly names: string[] = [];
  readonly metrics: string[] = [];
  readonly parents = [ROOT];
  readonly nameIndexes = [0];
  readonly partitions = [0];
  bytes = 0;

  constructor(private readonly block: number) {}

  nameIndex(name: Name, table: string[]): number {
    if (name.block !== this.block) {
      name.block = this.block;
      name.index = table.push(name.text) - 1;
      this.bytes += name.text.length;
    }
    return name.index;
  }

  levelIndex(level: RouteLevel): number {
    if (level.block === this.block) return level.index;
    level.block = this.block;
    if (level.parent === undefined) {
      this.partitions[ROOT] = level.partition;
      return ROOT;
    }
    const parent = this.levelIndex(level.parent);
    this.nameIndexes.push(this.nameIndex(level.name!, this.names));
    this.partitions.push(level.partition);
    this.bytes += LEVEL_BYTES;
    return (level.index = this.parents.push(parent) - 1);
  }
}
