import type { Work } from '../../base/work.js';
import type { Store } from '../../store/store.js';
import type { BlockTier } from '../blocks/block-tier.js';
import { closeQuietly } from '../files/disk.js';
import type { FileKind, Folder } from '../files/folder.js';
import { FrameReader, type Frame } from '../format/frame-reader.js';
import { SnapshotReader } from '../snapshots/reader.js';
import { Replay } from '../wal/replay.js';
import { Restored } from './restored.js';

interface OpenFile {
  readonly path: string;
  readonly seq: number;
  readonly handle: number;
}

export interface Damage {
  readonly file: string;
  /** Whether the file is there at all. */
  readonly exists: boolean;
  readonly badBytes: number;
  /** The WAL's frames that are gone. What a snapshot lacks is taken from the one before. */
  readonly lostFrames: number;
}

interface TornTail {
  readonly file: string;
  readonly at: number;
  readonly bytes: number;
  readonly isZeros: boolean;
}

/** Reads a folder into an empty store. It changes no file. */
export class Recovery {
  readonly restored: Restored;
  readonly damages: Damage[] = [];
  /** The newest snapshot that was whole. */
  base: { readonly seq: number; readonly bytes: number } | undefined = undefined;
  /** Where a crash has left half a frame, or zeros, at the end of the WAL. */
  tornTail: TornTail | undefined;
  /** The WAL's last segment, if it is marked as written to, and is empty or missing. */
  lostSegment: { readonly file: string; readonly exists: boolean } | undefined;
  /** Whether there were snapshots, but neither a whole one nor the WAL from its beginning. */
  lacksBase = false;
  /** Samples whose series' definitions were all lost. */
  strayCount = 0;
  replayedBytes = 0;
  private reading: { file: string; reader: FrameReader } | undefined = undefined;
  private readonly replay: Replay;
  private hasScouted = false;

  constructor(
    private readonly folder: Folder,
    store: Store,
    readonly tier: BlockTier,
    /** Is called for each frame that is read. */
    private readonly onProgress: () => void,
  ) {
    this.restored = new Restored(store, tier);
    this.replay = new Replay(this.restored);
  }

  get progress(): { file: string; percent: number } | undefined {
    const { file, reader } = this.reading ?? {};
    return reader && { file: file!, percent: Math.floor((100 * reader.goodEnd) / reader.size) };
  }

  get hasLosses(): boolean {
    if (this.lostSegment) return true;
    return this.lacksBase || this.strayCount > 0 || this.damages.some((one) => one.lostFrames > 0);
  }

  *run(): Work {
    const opened: OpenFile[] = [];
    // All at once, so that a running server can delete them while an export reads them.
    const open = (kind: FileKind): OpenFile[] =>
      this.folder.list(kind).map((seq) => {
        const path = this.folder.pathOf(kind, seq);
        opened.push({ path, seq, handle: this.folder.disk.open(path, 'r') });
        return opened.at(-1)!;
      });
    try {
      // The mark first, as a running server sets it after it has written.
      const markedSeq = this.folder.list('written').at(-1);
      // Each of these three is at least as new as the one before needs it to be.
      const snapshots = open('snapshot');
      this.tier.set.openFiles();
      const segments = open('log');
      yield* this.tier.load();
      yield* this.readSnapshots(snapshots);
      const isWalWhole = segments[0]?.seq === 1;
      this.lacksBase = snapshots.length > 0 && !this.base && !isWalWhole;
      yield* this.replayWal(segments, this.base?.seq ?? (this.lacksBase ? snapshots[0]!.seq : 1));
      if (markedSeq !== undefined) this.checkMarked(markedSeq, segments.at(-1));
      this.checkBlocks();
    } catch (error) {
      this.tier.set.close();
      throw error;
    } finally {
      this.reading = undefined;
      for (const { handle } of opened) closeQuietly(this.folder.disk, handle);
    }
    for (const count of this.replay.strays.values()) this.strayCount += count;
  }

  /** The newest first, until one is whole. */
  private *readSnapshots(snapshots: readonly OpenFile[]): Work {
    const { restored } = this;
    for (const file of snapshots.toReversed()) {
      const reader = this.begin(file);
      restored.nextSeq = Math.max(restored.nextSeq, file.seq);
      if (yield* new SnapshotReader(restored).read(reader, this.onProgress)) {
        this.base = { seq: file.seq, bytes: reader.size };
        return;
      }
      this.damages.push({ file: file.path, exists: true, badBytes: bad(reader), lostFrames: 0 });
    }
  }

  private *replayWal(all: readonly OpenFile[], fromSeq: number): Work {
    const segments = all.filter((_, index) => (all[index + 1]?.seq ?? Infinity) > fromSeq);
    let nextSeq = Math.max(fromSeq, segments[0]?.seq ?? 0);
    // A snapshot starts a segment of its own number.
    const lacksLast = this.base !== undefined && (segments.at(-1)?.seq ?? 0) < fromSeq;
    if (nextSeq > fromSeq || lacksLast) {
      const file = this.folder.pathOf('log', fromSeq);
      this.damages.push({ file, exists: false, badBytes: 0, lostFrames: nextSeq - fromSeq || 1 });
    }
    if (this.damages.length > 0) yield* this.scout(segments);

    for (const [index, file] of segments.entries()) {
      const endSeq = segments[index + 1]?.seq;
      const reader = this.begin(file);
      let lostFrames = 0;
      for (const frame of framesOf(reader, endSeq)) {
        yield;
        this.onProgress();
        if (frame === undefined || frame.seq < nextSeq) continue;
        if (frame.seq > nextSeq) yield* this.scout(segments.slice(index));
        lostFrames += frame.seq - nextSeq;
        nextSeq = frame.seq + 1;
        this.replayedBytes += frame.end - frame.at;
        this.replay.apply(frame);
      }
      if (endSeq === undefined) {
        lostFrames += this.judgeTail(file, reader);
      } else if (endSeq > nextSeq) {
        lostFrames += endSeq - nextSeq;
        nextSeq = endSeq;
        yield* this.scout(segments.slice(index + 1));
      }
      if (lostFrames > 0) {
        this.damages.push({ file: file.path, exists: true, badBytes: bad(reader), lostFrames });
      }
    }
    this.restored.nextSeq = Math.max(this.restored.nextSeq, nextSeq);
  }

  /** After damage, blocks can have numbers of frames and series that the WAL lacks. Those stay used. */
  private checkBlocks(): void {
    const { restored, tier } = this;
    for (const { lastId } of tier.set.blocks) restored.mention(lastId);
    const lostFrames = tier.set.walSeq - restored.nextSeq;
    if (lostFrames <= 0) return;
    this.lacksBase ||= restored.nextSeq === 1;
    this.damages.push({
      file: this.folder.pathOf('log', restored.nextSeq),
      exists: false,
      badBytes: 0,
      lostFrames,
    });
    restored.nextSeq = tier.set.walSeq;
  }

  /** No later frame shows a gap at the WAL's end, and a new segment is empty by right. */
  private checkMarked(seq: number, last: OpenFile | undefined): void {
    const file = this.folder.pathOf('log', seq);
    if (seq < (last?.seq ?? 0) || this.damages.some((damage) => damage.file === file)) return;
    const exists = last?.seq === seq;
    if (!exists || this.folder.disk.size(last.handle) === 0) this.lostSegment = { file, exists };
  }

  /** Returns the least number of frames that are lost there. */
  private judgeTail({ path }: OpenFile, reader: FrameReader): number {
    const { goodEnd, size } = reader;
    if (goodEnd === size) return 0;
    const tail = reader.judgeTail();
    if (tail === 'damaged') return 1;
    this.tornTail = { file: path, at: goodEnd, bytes: size - goodEnd, isZeros: tail === 'zeros' };
    return 0;
  }

  /** Lost frames may have had definitions. Their copies are further on. */
  private *scout(segments: readonly OpenFile[]): Work {
    if (this.hasScouted) return;
    this.hasScouted = true;
    for (const [index, { handle }] of segments.entries()) {
      const reader = new FrameReader(this.folder.disk, handle);
      for (const frame of framesOf(reader, segments[index + 1]?.seq)) {
        if (frame) this.replay.scout(frame);
        this.onProgress();
        yield;
      }
    }
  }

  private begin({ path, handle }: OpenFile): FrameReader {
    this.reading = { file: path, reader: new FrameReader(this.folder.disk, handle) };
    return this.reading.reader;
  }
}

/** From `endSeq` on, the next segment has the frames, and this one's copies are not to be trusted. */
function* framesOf(
  reader: FrameReader,
  endSeq = Infinity,
): Generator<Frame | undefined, void, undefined> {
  for (const frame of reader.frames()) {
    if (frame && frame.seq >= endSeq) return;
    yield frame;
  }
}

function bad({ size, goodEnd, skippedBytes }: FrameReader): number {
  return skippedBytes + size - goodEnd;
}
