import { finish, type Work } from '../../base/work.js';
import { runPaced } from '../../system/pace.js';
import { closeQuietly, writeAll } from '../files/disk.js';
import type { Folder } from '../files/folder.js';
import type { FrameWriter } from '../format/frame-writer.js';

const SEGMENT_BYTES = 64 * 1024 * 1024;

/**
 * Puts the WAL's frames into files.
 *
 * After a failed write or sync, nobody knows what the file holds, and a second sync would report
 * success all the same. So each frame stays in memory until it is synced, and each new segment
 * starts with all that are not. A reader takes a segment only up to the first frame of the next.
 */
export class Segments {
  /** Why nothing can be written, until a new segment has been started. */
  failure: Error | undefined = undefined;
  failureCount = 0;
  /** Of all frames since the start, the bytes that are safe. */
  syncedBytes = 0;
  /** The first frame of the segment that was started last. */
  segmentSeq = 0;
  private handle: number | undefined = undefined;
  private segmentBytes = 0;
  /** How long the open segment's file must be. */
  private fileBytes = 0;
  private isMarked = false;
  private wantsSegment = true;
  /** The frames in memory start with this one, and so many of their bytes are in the file. */
  private firstSeq: number;
  private writtenLength = 0;
  private running: Promise<unknown> = Promise.resolve();
  private next: Promise<void> | undefined = undefined;

  constructor(
    private readonly folder: Folder,
    private readonly frames: FrameWriter,
    /** Seals the open frame, by way of whoever fills it. */
    private readonly seal: () => void,
  ) {
    this.firstSeq = frames.seq;
  }

  /** Hands the sealed frames to the system, after which they outlive this process. */
  write(): void {
    const { frames, handle, writtenLength } = this;
    if (this.failure || handle === undefined || writtenLength === frames.sealedLength) return;
    try {
      writeAll(this.folder.disk, handle, frames.bytes.subarray(writtenLength, frames.sealedLength));
      this.fileBytes += frames.sealedLength - writtenLength;
      this.writtenLength = frames.sealedLength;
    } catch (error) {
      this.fail(error);
    }
    if (!this.isMarked) this.mark();
  }

  /** Whether the open segment's name leads to a file of another length than was written. */
  isTamperedWith(): boolean {
    if (this.failure || this.handle === undefined) return false;
    const { disk } = this.folder;
    const handle = disk.open(this.folder.pathOf('log', this.segmentSeq), 'r');
    try {
      return disk.size(handle) !== this.fileBytes;
    } finally {
      closeQuietly(disk, handle);
    }
  }

  /** Makes all that was recorded safe, or fails. Those who ask during one sync share the next. */
  sync(startsSegment = false): Promise<void> | undefined {
    this.wantsSegment ||= startsSegment;
    if (this.folder.disk.isBlocking) {
      finish(this.round());
      return undefined;
    }
    if (this.next === undefined) {
      this.next = this.running.then(() => {
        this.next = undefined;
        return runPaced(this.round());
      });
      this.running = this.next.catch(() => undefined);
    }
    return this.next;
  }

  /** No sync may be under way. */
  close(): void {
    if (this.handle !== undefined) closeQuietly(this.folder.disk, this.handle);
    this.handle = undefined;
  }

  private *round(): Work {
    const { frames } = this;
    this.seal();
    this.write();
    const { sealedLength: length, seq } = frames;
    try {
      if (this.failure || this.wantsSegment) yield* this.startSegment(length);
      else if (length > 0) yield this.folder.disk.sync(this.handle!);
    } catch (error) {
      this.fail(error);
      throw error;
    }
    frames.discard(length);
    this.firstSeq = seq;
    this.writtenLength -= length;
    this.syncedBytes += length;
    this.segmentBytes += length;
    this.wantsSegment ||= this.segmentBytes >= SEGMENT_BYTES;
  }

  /** Until the new file has its name, frames go on into the old one. */
  private *startSegment(length: number): Work {
    const { folder, frames } = this;
    const { disk } = folder;
    this.wantsSegment = false;
    const handle = yield* folder.createOpen(folder.pathOf('log', this.firstSeq), function* (file) {
      writeAll(disk, file, frames.bytes.subarray(0, length));
      yield disk.sync(file);
      writeAll(disk, file, frames.bytes.subarray(length, frames.sealedLength));
    });
    this.close();
    this.handle = handle;
    this.writtenLength = frames.sealedLength;
    this.segmentSeq = this.firstSeq;
    this.segmentBytes = 0;
    this.fileBytes = frames.sealedLength;
    this.failure = undefined;
    this.isMarked = false;
    this.mark();
    yield disk.syncFolder(folder.path);
    yield* this.removeOldMarks();
  }

  /** Lets a start tell a segment that was emptied from one that was never written to. */
  private mark(): void {
    if (this.fileBytes === 0) return;
    const { folder } = this;
    this.isMarked = true;
    try {
      folder.disk.close(folder.disk.open(folder.pathOf('written', this.segmentSeq), 'w'));
    } catch {
      // The mark only helps to report damage, so no write is refused for its sake.
    }
  }

  private *removeOldMarks(): Work {
    const { folder } = this;
    try {
      for (const seq of folder.list('written')) {
        const isCurrent = seq === this.segmentSeq && this.isMarked;
        if (!isCurrent) yield folder.disk.remove(folder.pathOf('written', seq));
      }
    } catch {
      // The next segment tries again.
    }
  }

  private fail(error: unknown): void {
    this.failure = error as Error;
    this.failureCount++;
  }
}
