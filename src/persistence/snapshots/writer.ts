import type { Work } from '../../base/work.js';
import { countSamples, heldCells } from '../../store/packing.js';
import type { Series } from '../../store/series.js';
import type { Store } from '../../store/store.js';
import { Cancelled } from '../../system/pace.js';
import { writeAll, type Disk } from '../files/disk.js';
import {
  MAX_RECORD_LENGTH,
  splitIntoRecords,
  writeCells,
  writeContent,
  writeExtent,
  writeSamples,
  writeState,
} from '../format/content-records.js';
import { FrameWriter } from '../format/frame-writer.js';
import { DefinitionWriter, Op, writeNote } from '../format/records.js';
import type { WalWriter } from '../wal/writer.js';
import { SeriesChanges } from './series-changes.js';

const FRAME_BYTES = 64 * 1024;
const WRITE_BYTES = 512 * 1024;
/** Without a sync this often, the system's cache fills up, and the WAL's writes must wait for it. */
const SYNC_BYTES = 16 * 1024 * 1024;

/**
 * Writes a store to a file while it goes on changing. Each series is as it was at one moment, and
 * says which frame of the WAL came next, so that a replay applies each write exactly once.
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
    /** The WAL's `moveCount` before the snapshot got its number. */
    private readonly moveCount: number,
  ) {}

  /** `flushHead` must put all that has been sealed into blocks, as the snapshot does not have that. */
  *write(store: Store, notes: ReadonlyMap<string, string>, flushHead: () => Work): Work {
    const { frames, wal } = this;
    try {
      for (const series of store.root.allSeries()) {
        yield* this.writeSeries(series);
        // The walk could miss a renamed series, or meet it twice. The snapshot stays due.
        if (wal.moveCount !== this.moveCount) throw new Cancelled();
      }
    } finally {
      wal.copying = undefined;
    }
    yield* flushHead();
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
    // The WAL must reach as far as the snapshot, or its frames' numbers would be given again.
    yield wal.segments.sync();
  }

  private *writeSeries(series: Series): Work {
    const { frames, wal } = this;
    while (!series.isDropped) {
      this.definitions.write(Op.DEFINE, series);
      const cells = heldCells(series);
      const isLarge =
        countSamples(series) > MAX_RECORD_LENGTH ||
        cells.some(({ first, last }) => last - first >= MAX_RECORD_LENGTH);
      if (!isLarge) writeContent(frames, series, -Infinity, cells);
      else if (!(yield* this.copyOverPauses(series))) continue;
      if (series.extent) writeExtent(frames, series);
      writeState(frames, series, wal.flush());
      break;
    }
    yield* this.pause();
  }

  /**
   * Copies a large series record by record, and then, without a pause, what has changed meanwhile.
   * Returns false if the copy must start again.
   */
  private *copyOverPauses(series: Series): Work<boolean> {
    const { frames, wal } = this;
    const changes = new SeriesChanges(series);
    wal.copying = changes;
    const endMs = series.scheme.isRaw ? (series.newestSec + 1) * 1000 : -Infinity;
    let nextMs = -Infinity;
    while (nextMs < endMs) {
      nextMs = writeSamples(frames, series, nextMs);
      yield* this.pause();
      if (changes.isReshaped) return false;
    }
    for (const cells of splitIntoRecords(changes.cellsAtStart)) {
      writeCells(frames, series, cells);
      yield* this.pause();
      if (changes.isReshaped) return false;
    }
    wal.copying = undefined;
    writeContent(frames, series, Math.min(changes.earliestMs, endMs), changes.changedCells());
    return true;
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
