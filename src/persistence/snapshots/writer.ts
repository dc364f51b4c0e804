import { floorTo } from '../../base/time.js';
import { finish, type Work } from '../../base/work.js';
import type { Series } from '../../store/series.js';
import type { Store } from '../../store/store.js';
import { writeAll, type Disk } from '../files/disk.js';
import { CELLS_PER_RECORD, writeCells, writeState } from '../format/cell-records.js';
import { FrameWriter } from '../format/frame-writer.js';
import { DefinitionWriter, Op, writeNote } from '../format/records.js';
import type { WalWriter } from '../wal/writer.js';

const FRAME_BYTES = 64 * 1024;
const WRITE_BYTES = 512 * 1024;
/** Or the system's cache fills up, and then the log's writes have to wait for it. */
const SYNC_BYTES = 16 * 1024 * 1024;

/** Writes during a long copy are noted by stretches of so many finest cells. */
const CELLS_PER_CHANGE = 1024;

type Stretches = readonly (readonly [ring: number, first: number, last: number])[];

/**
 * Writes a store to a file while it goes on changing. Each series is as it was at one moment, and
 * says which frame of the log came next, so that a replay applies each write exactly once.
 */
export class SnapshotWriter {
  writtenBytes = 0;
  private syncedBytes = 0;
  private readonly frames = new FrameWriter(1);
  private readonly definitions = new DefinitionWriter(this.frames);

  constructor(
    private readonly disk: Disk,
    private readonly handle: number,
    private readonly wal: WalWriter,
  ) {}

  *write(store: Store, notes: ReadonlyMap<string, string>): Work {
    const { frames, wal } = this;
    try {
      for (const series of store.root.allSeries()) yield* this.writeSeries(series);
    } finally {
      wal.copying = undefined;
    }
    for (const [key, text] of notes) {
      writeNote(frames, key, text);
      yield* this.pause();
    }
    frames.byte(Op.END);
    frames.uint32(wal.nextId);
    frames.double(store.clock());
    frames.seal();
    this.writeOut();
    yield this.disk.sync(this.handle);
    // The log must reach as far as the snapshot, or its frames' numbers would be given again.
    yield wal.segments.sync();
  }

  private *writeSeries(series: Series): Work {
    const { frames, wal } = this;
    while (!series.isDropped) {
      this.definitions.write(Op.DEFINE, series);
      const all = stretchesOf(series);
      const isLarge = all.some(([, first, last]) => last - first >= CELLS_PER_RECORD);
      const rest = isLarge ? yield* this.copyOverPauses(series, all) : all;
      if (rest === undefined) continue;
      finish(this.copy(series, rest));
      writeState(frames, series, wal.flush());
      break;
    }
    yield* this.pause();
  }

  /** Returns what has changed meanwhile, or nothing if the series has left its block. */
  private *copyOverPauses(series: Series, all: Stretches): Work<Stretches | undefined> {
    const { layout, slab, index: blockIndex } = series;
    const changeSec = CELLS_PER_CHANGE * layout.finest.stepSec;
    const changes = new Set<number>();
    this.wal.copying = {
      series,
      onWrite: (timeSec) => changes.add(floorTo(timeSec, changeSec)),
    };
    for (const records = this.copy(series, all); !records.next().done;) {
      yield* this.pause();
      const hasMoved =
        series.layout !== layout || series.slab !== slab || series.index !== blockIndex;
      if (series.isDropped || hasMoved) return undefined;
    }
    this.wal.copying = undefined;
    // A phase can move a sample by a step or two. All else that a write touches is at a ring's ends.
    const marginSec = 2 * layout.finest.stepSec;
    return stretchesOf(series).flatMap(([index, first, last]) => {
      const ring = layout.rings[index]!;
      const [, oldFirst, oldLast] = all[index]!;
      const written = [...changes].map((startSec) => [
        ring.cellAt(startSec - marginSec),
        ring.cellAt(startSec + changeSec + marginSec),
      ]);
      return [[first, oldFirst - 1], ...written, [oldLast, last]].map(
        ([from, to]) => [index, Math.max(from!, first), Math.min(to!, last)] as const,
      );
    });
  }

  /** Yields after each record. */
  private *copy(series: Series, stretches: Stretches): Work {
    for (const [index, first, last] of stretches) {
      for (let cell = first; cell <= last; cell += CELLS_PER_RECORD) {
        writeCells(this.frames, series, index, cell, Math.min(last - cell + 1, CELLS_PER_RECORD));
        yield;
      }
    }
  }

  private *pause(): Work {
    const { frames } = this;
    if (frames.openLength >= FRAME_BYTES) frames.seal();
    if (frames.sealedLength >= WRITE_BYTES) this.writeOut();
    if (this.writtenBytes - this.syncedBytes >= SYNC_BYTES) {
      this.syncedBytes = this.writtenBytes;
      yield this.disk.sync(this.handle);
    }
    yield;
  }

  private writeOut(): void {
    const { bytes, sealedLength } = this.frames;
    writeAll(this.disk, this.handle, bytes.subarray(0, sealedLength));
    this.writtenBytes += sealedLength;
    this.frames.discard(sealedLength);
  }
}

function stretchesOf({ layout, oldestSec, newestSec }: Series): Stretches {
  return layout.rings.map((ring, index) => [
    index,
    ring.firstCell(oldestSec, newestSec),
    ring.lastCell(newestSec),
  ]);
}
