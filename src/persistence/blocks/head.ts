// The head holds the chunks that are in no block yet. The WAL has all that they were made from.
import type { RangeMs } from '../../base/columns.js';
import { ready, type Work } from '../../base/work.js';
import { CHUNK_SAMPLES } from '../../store/disk/sealer.js';
import { encodeSamples, type Chunk, type ChunkLabel, type Kind } from './chunk.js';
import { searchIds, touches, type ChunkSource, type Group } from './source.js';

/** What a chunk's objects take on the heap, and a late sample in its two lists. */
const CHUNK_OBJECT_BYTES = 256;
const LATE_SAMPLE_BYTES = 24;
/** Late samples are sorted this many at a time. More would stall, and fewer give chunks that overlap more. */
const MAX_LATE_SAMPLES = 16_384;

/** Samples in the order in which they came. */
interface LateSamples {
  readonly label: ChunkLabel;
  readonly timesMs: number[];
  readonly values: number[];
}

export class Head implements ChunkSource {
  /** An estimate of its memory, which is more than a block of it would take. */
  bytes = 0;
  /** It is set when the head takes no more. See `BlockName`. */
  walSeq = 0;
  private readonly chunks = new Map<number, Chunk[]>();
  private readonly late = new Map<number, LateSamples>();
  private sortedIds: Uint32Array | undefined = undefined;

  add(chunk: Chunk): void {
    // A copy from another store has the late samples in it already, so it must come after them.
    const late = this.late.get(chunk.id);
    if (late && late.label.modifier !== 'last') this.encodeLate(chunk.id);
    const own = this.chunks.get(chunk.id);
    if (own) own.push(chunk);
    else this.chunks.set(chunk.id, [chunk]);
    this.bytes += chunk.bytes.length + CHUNK_OBJECT_BYTES;
  }

  addLate(label: ChunkLabel, timeMs: number, value: number): void {
    const { id } = label;
    let late = this.late.get(id);
    if (late === undefined || !isAlike(late.label, label)) {
      if (late) this.encodeLate(id);
      this.late.set(id, (late = { label, timesMs: [], values: [] }));
      this.bytes += CHUNK_OBJECT_BYTES;
    }
    late.timesMs.push(timeMs);
    this.bytes += LATE_SAMPLE_BYTES;
    if (late.values.push(value) === MAX_LATE_SAMPLES) this.encodeLate(id);
  }

  *findGroups(
    id: number,
    kind: Kind | undefined,
    range: RangeMs,
    _: unknown,
    found: Group[],
  ): Work {
    if (this.late.has(id)) {
      this.encodeLate(id);
      yield;
    }
    for (const chunk of this.chunks.get(id) ?? []) {
      if ((kind ?? chunk.kind) !== chunk.kind || !touches(chunk, range)) continue;
      const { firstMs, lastMs } = chunk;
      found.push({ kind: chunk.kind, firstMs, lastMs, load: () => ready([chunk]) });
    }
  }

  /** Only for a head that takes no more. */
  nextId(id: number): Work<number> {
    const ids = (this.sortedIds ??= Uint32Array.from([
      ...this.chunks.keys(),
      ...this.late.keys(),
    ]).sort());
    return ready(ids[searchIds(ids.length, (index) => ids[index]!, id)] ?? Infinity);
  }

  /** Where several samples have one time, the later ones go into later chunks, unless they replace it. */
  private encodeLate(id: number): void {
    const { label, timesMs, values } = this.late.get(id)!;
    this.late.delete(id);
    this.bytes -= CHUNK_OBJECT_BYTES + LATE_SAMPLE_BYTES * values.length;
    const rounds: number[][] = [];
    const order = timesMs.map((_, index) => index).sort((a, b) => timesMs[a]! - timesMs[b]!);
    let round = 0;
    for (const [at, index] of order.entries()) {
      const isRepeat = at > 0 && timesMs[order[at - 1]!] === timesMs[index];
      if (isRepeat && label.modifier === 'last') rounds[0]!.pop();
      else round = isRepeat ? round + 1 : 0;
      (rounds[round] ??= []).push(index);
    }
    for (const indexes of rounds) {
      for (let from = 0; from < indexes.length; from += CHUNK_SAMPLES) {
        const part = indexes.slice(from, from + CHUNK_SAMPLES);
        const column = (all: readonly number[]): Float64Array =>
          new Float64Array(part.map((index) => all[index]!));
        this.add(encodeSamples(label, { timesMs: column(timesMs), values: column(values) }));
      }
    }
  }
}

function isAlike(one: ChunkLabel, other: ChunkLabel): boolean {
  return (
    one.epoch === other.epoch && one.modifier === other.modifier && one.isFloat === other.isFloat
  );
}
