import { Queue } from '../../base/queue.js';
import type { Period } from '../../base/time.js';
import type { ClockStep } from '../../store/clock-steps.js';
import type { Modifier } from '../../store/modifiers.js';
import type { Recorder } from '../../store/recorder.js';
import type { Samples } from '../../store/samples.js';
import type { Series } from '../../store/series.js';
import type { Folder } from '../files/folder.js';
import { writeExtent } from '../format/content-records.js';
import { FrameWriter } from '../format/frame-writer.js';
import {
  DefinitionWriter,
  Op,
  REPLACEMENT_NOTE,
  STORED_MODIFIERS,
  writeNote,
} from '../format/records.js';
import { ImageWriter } from '../snapshots/series-image.js';
import { Segments } from './segments.js';

/** A damaged frame is lost whole, so a long request gets many. */
const FRAME_BYTES = 16 * 1024;
/** A definition's last copy is at least this far from its first, out of one bad sector's reach. */
const COPY_DISTANCE_BYTES = 16 * 1024;
/** A clock, a time and a sample. */
const MAX_SAMPLE_BYTES = 9 + 9 + 13;
/** Well below the longest string that V8 can make. */
const PIECE_BYTES = 12 * 1024 * 1024;

export interface SeriesWatcher {
  readonly series: Series;
  onWrite(timeSec: number): void;
  /** The series was trimmed, cleared, migrated, replaced or dropped. */
  onReshape(): void;
}

/** The write-ahead log: turns the store's changes into records. */
export class WalWriter implements Recorder {
  readonly segments: Segments;
  /** The series that a snapshot is copying over several pauses, and who hears of its changes. */
  copying: SeriesWatcher | undefined = undefined;
  /** How many series have been renamed since the start. */
  moveCount = 0;
  private readonly frames: FrameWriter;
  private readonly definitions: DefinitionWriter;
  private readonly images = new ImageWriter();
  private frameBytes = FRAME_BYTES;
  /** What the open frame's last records of these kinds said. */
  private timeSec = NaN;
  private nowMs = NaN;
  /** The series that the open frame defines. */
  private defined: Series[] = [];
  /** These are in `defined` too, and their copies are moves. */
  private readonly renamed = new WeakSet<Series>();
  private readonly awaitingCopy = new Queue<{ series: Series[]; dueBytes: number }>();

  /** Numbers are never given twice, so no record can be taken for another series'. */
  constructor(
    folder: Folder,
    nextSeq: number,
    public nextId: number,
    /** Hears the number of the next frame whenever one has ended. */
    private readonly onFrameEnd: (nextSeq: number) => void,
  ) {
    this.frames = new FrameWriter(nextSeq);
    this.definitions = new DefinitionWriter(this.frames);
    this.segments = new Segments(folder, this.frames, this.seal.bind(this));
  }

  /** Of all frames since the start. */
  get totalBytes(): number {
    return this.segments.syncedBytes + this.frames.sealedLength;
  }

  get unsyncedBytes(): number {
    return this.frames.sealedLength;
  }

  /** Hands all records to the system. Returns the number of the frame that the next will be in. */
  flush(): number {
    this.seal();
    this.segments.write();
    return this.frames.seq;
  }

  /** What `change` records is kept whole or not at all. It must not pause. */
  inOneFrame(change: () => void): void {
    const { frameBytes } = this;
    this.frameBytes = Infinity;
    try {
      change();
    } finally {
      this.frameBytes = frameBytes;
    }
    this.endRecord();
  }

  created(series: Series): void {
    series.id = this.nextId++;
    this.definitions.write(Op.DEFINE, series);
    this.defined.push(series);
  }

  /** The hot path. */
  wrote(series: Series, timeSec: number, value: number, modifier: Modifier, nowMs: number): void {
    const { frames } = this;
    frames.reserve(MAX_SAMPLE_BYTES);
    if (timeSec !== this.timeSec || nowMs !== this.nowMs) this.setTimes(timeSec, nowMs);
    const { view, at } = frames;
    const number = modifier === 'last' ? 0 : STORED_MODIFIERS.indexOf(modifier);
    view.setUint32(at + 1, series.id, true);
    if (series.layout.storage.isFloat) {
      view.setUint8(at, Op.FLOAT_SAMPLE + number);
      view.setFloat32(at + 5, value, true);
      frames.at = at + 9;
    } else {
      view.setUint8(at, Op.DOUBLE_SAMPLE + number);
      view.setFloat64(at + 5, value, true);
      frames.at = at + 13;
    }
    if (this.copying?.series === series) this.copying.onWrite(timeSec);
    this.endRecord();
  }

  wroteAll({ series, timesSec, values }: Samples, from: number, to: number, nowMs: number): void {
    for (let i = from; i < to; i++) this.wrote(series[i]!, timesSec[i]!, values[i]!, 'last', nowMs);
  }

  changedUnit(series: Series): void {
    this.beginRecord(Op.UNIT, series);
    this.frames.text(JSON.stringify(series.unit));
    this.endRecord();
  }

  migrated(series: Series): void {
    this.reshaped(series);
    this.definitions.write(Op.MIGRATE, series);
    this.endRecord();
  }

  /** The series' image goes into notes of one key, and an empty one ends it. */
  replaced(series: Series): void {
    this.reshaped(series);
    const key = `${REPLACEMENT_NOTE}${series.id}`;
    const image = this.images.write(series);
    for (let at = 0; at < image.length; at += PIECE_BYTES) {
      writeNote(this.frames, key, image.toString('base64', at, at + PIECE_BYTES));
    }
    writeNote(this.frames, key, '');
    this.endRecord();
  }

  trimmed(series: Series, toSec: number): void {
    this.reshaped(series);
    this.beginRecord(Op.TRIM, series);
    this.frames.double(toSec);
    this.endRecord();
  }

  cleared(series: Series, { start, end }: Period): void {
    this.reshaped(series);
    this.beginRecord(Op.CLEAR, series);
    this.frames.double(start);
    this.frames.double(end);
    this.endRecord();
  }

  moved(series: Series): void {
    this.moveCount++;
    this.definitions.write(Op.MOVE, series);
    // Without this record, a new series of the old name would take the place of this one.
    this.renamed.add(series);
    this.defined.push(series);
    this.endRecord();
  }

  archived(series: Series): void {
    this.beginRecord(Op.ARCHIVED, series);
    this.endRecord();
  }

  sealed(series: Series, untilMs: number): void {
    this.beginRecord(Op.SEAL, series);
    this.frames.double(untilMs);
    this.endRecord();
  }

  sealedHistory(series: Series): void {
    this.beginRecord(Op.SEAL_HISTORY, series);
    this.endRecord();
  }

  changedExtent(series: Series): void {
    writeExtent(this.frames, series);
    this.endRecord();
  }

  dropped(series: Series): void {
    this.reshaped(series);
    this.beginRecord(Op.DROP, series);
    this.endRecord();
  }

  skipped({ fromMs, toMs }: ClockStep): void {
    this.setClock(toMs);
    this.frames.byte(Op.DOWNTIME);
    this.frames.double(toMs - fromMs);
  }

  /** For the series that were defined just before a crash, which may lack their last copy. */
  defineAgain(series: Series[]): void {
    this.awaitingCopy.push({ series, dueBytes: 0 });
  }

  /** The clock tells a later start that the process was still alive. */
  noted(key: string, text: string, nowMs: number): void {
    this.setClock(nowMs);
    writeNote(this.frames, key, text);
    this.endRecord();
  }

  /** Records the time at which what follows arrives. */
  setClock(nowMs: number): void {
    if (nowMs === this.nowMs) return;
    this.frames.byte(Op.CLOCK);
    this.frames.double((this.nowMs = nowMs));
  }

  private reshaped(series: Series): void {
    if (this.copying?.series === series) this.copying.onReshape();
  }

  private setTimes(timeSec: number, nowMs: number): void {
    const { frames } = this;
    this.setClock(nowMs);
    if (timeSec !== this.timeSec) {
      frames.byte(Op.TIME);
      frames.double((this.timeSec = timeSec));
    }
  }

  private beginRecord(op: number, series: Series): void {
    this.frames.byte(op);
    this.frames.uint32(series.id);
  }

  private endRecord(): void {
    if (this.frames.openLength >= this.frameBytes) this.flush();
  }

  /** Each definition follows in a frame of its own, and once more further on. */
  private seal(): void {
    const { frames, defined, awaitingCopy } = this;
    frames.seal();
    this.onFrameEnd(frames.seq);
    this.timeSec = this.nowMs = NaN;
    while ((awaitingCopy.first?.dueBytes ?? Infinity) <= this.totalBytes) {
      this.copyDefinitions(awaitingCopy.shift()!.series);
    }
    if (defined.length === 0) return;
    this.defined = [];
    this.copyDefinitions(defined);
    awaitingCopy.push({ series: defined, dueBytes: this.totalBytes + COPY_DISTANCE_BYTES });
  }

  private copyDefinitions(list: readonly Series[]): void {
    for (const series of list) {
      if (series.isDropped) continue;
      this.definitions.write(this.renamed.has(series) ? Op.MOVE : Op.DEFINE, series);
    }
    this.frames.seal();
  }
}
