// Walks through a series' chunks of samples in the order of time. Chunks overlap where samples came
// late, and are then applied in the order in which they were written.
import { indexOfTime, sliceRun, type RangeMs, type SampleRun } from '../../base/columns.js';
import type { Work } from '../../base/work.js';
import { decimalOf } from '../../store/conversion/decimals.js';
import type { Tombstone } from '../../store/disk/extent.js';
import { applyModifier, type Modifier } from '../../store/modifiers.js';
import type { Storage } from '../../store/storage-types.js';
import { decodeSamples, Kind, type Chunk } from './chunk.js';
import { MalformedError } from './coding/bits.js';
import { MAX_COLUMN_LENGTH } from './coding/columns.js';
import { touches, type Group } from './source.js';

const NO_SAMPLES: SampleRun = { timesMs: new Float64Array(), values: new Float64Array() };
/** A group has fewer chunks than this. */
const ORDERS_PER_GROUP = 2 ** 16;

/** A read that goes on where another has ended needs some of the same chunks again. */
const recent: { readonly chunk: Chunk; readonly run: SampleRun }[] = [];
const MAX_RECENT = 4;

/** Room for one decoded chunk. Making new arrays for each would keep the garbage collector busy. */
export function createScratch(): Float64Array {
  return new Float64Array(2 * MAX_COLUMN_LENGTH);
}

/** A chunk that the cursor has come to. */
export interface OpenChunk {
  readonly chunk: Chunk;
  /** It is higher for a chunk that was written later. */
  readonly order: number;
  run: SampleRun | undefined;
}

/** A time in which one chunk ends, with all chunks that touch it, in the order in which they were written. */
export interface Step extends RangeMs {
  readonly chunks: readonly OpenChunk[];
}

export class ChunkCursor {
  /** The one that starts last comes first. */
  private readonly waiting: { readonly group: Group; readonly order: number }[];
  private open: OpenChunk[] = [];
  private fromMs: number;
  private readonly toMs: number;

  /** The groups must be in the order in which they were written. */
  constructor(
    groups: readonly Group[],
    { fromMs, toMs }: RangeMs,
    private readonly onLoss: (loss: Chunk) => void,
  ) {
    this.waiting = groups
      .map((group, index) => ({ group, order: index * ORDERS_PER_GROUP }))
      .sort((a, b) => b.group.firstMs - a.group.firstMs);
    [this.fromMs, this.toMs] = [fromMs, toMs];
  }

  /** Whether the last step has been taken. */
  get isAtEnd(): boolean {
    return this.open.length + this.waiting.length === 0;
  }

  /** Returns nothing at the end of the range. */
  *next(): Work<Step | undefined> {
    const { waiting, fromMs } = this;
    const rest = { fromMs, toMs: this.toMs };
    if (fromMs >= rest.toMs) return undefined;
    let toMs = this.open.reduce((least, { chunk }) => Math.min(least, chunk.lastMs + 1), rest.toMs);
    while (waiting.length > 0 && waiting.at(-1)!.group.firstMs < toMs) {
      const { group, order } = waiting.pop()!;
      for (const [index, chunk] of (yield* group.load()).entries()) {
        if (!touches(chunk, rest)) continue;
        if (chunk.kind === Kind.LOSS) this.onLoss(chunk);
        if (chunk.kind !== Kind.SAMPLES) continue;
        this.open.push({ chunk, order: order + index, run: undefined });
        toMs = Math.min(toMs, chunk.lastMs + 1);
      }
    }
    if (this.open.length === 0) return undefined;
    const chunks = this.open
      .filter(({ chunk }) => chunk.firstMs < toMs)
      .sort((a, b) => a.order - b.order);
    this.open = this.open.filter(({ chunk }) => chunk.lastMs >= toMs);
    this.fromMs = toMs;
    return { fromMs, toMs, chunks };
  }

  /**
   * The samples of a step, without those that a tombstone covers. Floats become the decimals that they
   * stand for if `storage` is for doubles. The arrays must not be changed, and can lie in `scratch`.
   */
  resolve(
    step: Step,
    tombstones: readonly Tombstone[],
    storage: Storage,
    scratch: Float64Array,
  ): SampleRun {
    let result = NO_SAMPLES;
    for (const open of step.chunks) {
      const { chunk } = open;
      const isUsedUp = step.chunks.length === 1 && chunk.lastMs < step.toMs;
      const whole = (open.run ??= this.decode(chunk, storage, isUsedUp ? scratch : undefined));
      const { timesMs } = whole;
      let run = sliceRun(whole, indexOfTime(timesMs, step.fromMs), indexOfTime(timesMs, step.toMs));
      for (const tombstone of tombstones) if (hits(tombstone, chunk)) run = without(run, tombstone);
      result = overlay(result, run, chunk.modifier, storage);
    }
    return result;
  }

  private decode(chunk: Chunk, storage: Storage, scratch: Float64Array | undefined): SampleRun {
    try {
      const run = decodeOnce(chunk, scratch);
      const becomesDecimal = chunk.isFloat && storage.type === 'Double';
      return becomesDecimal ? { timesMs: run.timesMs, values: run.values.map(decimalOf) } : run;
    } catch (error) {
      if (!(error instanceof MalformedError)) throw error;
      this.onLoss(chunk);
      return NO_SAMPLES;
    }
  }
}

/** Whether a tombstone applies to any of a chunk. */
export function hits(tombstone: Tombstone, chunk: Chunk): boolean {
  return (
    chunk.epoch >= tombstone.firstEpoch &&
    chunk.epoch <= tombstone.lastEpoch &&
    touches(chunk, tombstone)
  );
}

/** Whether it applies to all of it. */
export function covers(tombstone: Tombstone, chunk: Chunk): boolean {
  return (
    hits(tombstone, chunk) && tombstone.fromMs <= chunk.firstMs && tombstone.toMs > chunk.lastMs
  );
}

function decodeOnce(chunk: Chunk, scratch: Float64Array | undefined): SampleRun {
  const { checksum, id, firstMs } = chunk;
  const isSame = ({ chunk: other }: (typeof recent)[number]): boolean =>
    other.checksum === checksum &&
    other.id === id &&
    other.firstMs === firstMs &&
    Buffer.compare(other.bytes, chunk.bytes) === 0;
  const known = recent.find(isSame);
  if (known) return known.run;
  if (scratch) return decodeSamples(chunk, scratch);
  const run = decodeSamples(chunk);
  if (recent.push({ chunk, run }) > MAX_RECENT) recent.shift();
  return run;
}

function without(run: SampleRun, { fromMs, toMs }: RangeMs): SampleRun {
  const { timesMs } = run;
  const before = sliceRun(run, 0, indexOfTime(timesMs, fromMs));
  const after = sliceRun(run, indexOfTime(timesMs, toMs), timesMs.length);
  return overlay(before, after, 'last', undefined);
}

/** Merges two runs. Where both have a time, the later run's sample meets the other by the modifier. */
function overlay(
  earlier: SampleRun,
  later: SampleRun,
  modifier: Modifier,
  storage: Storage | undefined,
): SampleRun {
  const [earlierCount, laterCount] = [earlier.values.length, later.values.length];
  if (earlierCount === 0 || laterCount === 0) return earlierCount === 0 ? later : earlier;
  const timesMs = new Float64Array(earlierCount + laterCount);
  const values = new Float64Array(timesMs.length);
  let count = 0;
  for (let [one, other] = [0, 0]; one < earlierCount || other < laterCount; count++) {
    const oneMs = one < earlierCount ? earlier.timesMs[one]! : Infinity;
    const otherMs = other < laterCount ? later.timesMs[other]! : Infinity;
    timesMs[count] = Math.min(oneMs, otherMs);
    if (oneMs < otherMs) {
      values[count] = earlier.values[one++]!;
    } else if (oneMs > otherMs) {
      values[count] = later.values[other++]!;
    } else {
      const value = applyModifier(modifier, earlier.values[one++]!, later.values[other++]!);
      const isComputed = modifier === 'avg' || modifier === 'sum';
      values[count] = isComputed && storage ? storage.round(value) : value;
    }
  }
  return sliceRun({ timesMs, values }, 0, count);
}
