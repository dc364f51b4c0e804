import type { Work } from '../../base/work.js';
import type { Series, SeriesSettings } from '../../store/series.js';
import { readCells, readExtent, readSamples, readState } from '../format/content-records.js';
import type { Frame, FrameReader } from '../format/frame-reader.js';
import { Op, unknownRecord, type Definition } from '../format/records.js';
import type { Restored } from '../recovery/restored.js';

/** Takes each series that a snapshot has whole, unless a newer snapshot has given it already. */
export class SnapshotReader {
  /** The series whose state has not come yet. It is undefined where it is passed over. */
  private open:
    { readonly settings: SeriesSettings; readonly series: Series | undefined } | undefined;
  private hasEnded = false;

  /** The series from newer snapshots, which may have been renamed since this one. */
  private readonly newerIds: ReadonlySet<number>;

  constructor(private readonly restored: Restored) {
    this.newerIds = new Set(Array.from(restored.entries.values(), ({ series }) => series.id));
  }

  /** Returns whether the snapshot was whole. */
  *read(reader: FrameReader, onProgress: () => void): Work<boolean> {
    let nextSeq = 1;
    let hasGap = false;
    for (const frame of reader.frames()) {
      yield;
      onProgress();
      if (frame === undefined) continue;
      if (frame.seq !== nextSeq) {
        hasGap = true;
        this.abandon();
      }
      nextSeq = frame.seq + 1;
      this.readFrame(frame);
    }
    this.abandon();
    return this.hasEnded && !hasGap;
  }

  private readFrame(frame: Frame): void {
    const { restored } = this;
    while (frame.at < frame.end) {
      const op = frame.byte();
      if (op === Op.SETTINGS) {
        restored.definitions.readSettings(frame);
      } else if (op === Op.DEFINE) {
        this.abandon();
        const definition = restored.definitions.read(frame);
        this.open = { settings: definition.settings, series: this.place(definition) };
      } else if (op === Op.CELLS) {
        // After damage, the size of these cells is not known, nor where the next record starts.
        if (this.open === undefined) return;
        readCells(frame, this.open.settings, this.open.series);
      } else if (op === Op.SAMPLES) {
        readSamples(frame, this.open?.series);
      } else if (op === Op.EXTENT) {
        const { numbers } = readExtent(frame);
        if (this.open?.series) restored.sealer.restore(this.open.series, numbers);
      } else if (op === Op.STATE) {
        this.readState(frame);
      } else if (op === Op.NOTE) {
        const [key, text] = [frame.text(), frame.text()];
        if (!restored.notes.has(key)) restored.notes.set(key, text);
      } else if (op === Op.END) {
        restored.mention(frame.uint32() - 1);
        restored.aliveMs = Math.max(restored.aliveMs, frame.double());
        this.hasEnded = true;
      } else {
        throw unknownRecord(op);
      }
    }
  }

  private place(definition: Definition): Series | undefined {
    const { restored, newerIds } = this;
    const other = newerIds.size > 0 ? restored.store.find(definition.address.path) : undefined;
    const isOutdated = newerIds.has(definition.id) || (other && newerIds.has(other.id));
    return isOutdated ? undefined : restored.place(definition);
  }

  private readState(frame: Frame): void {
    const { restored } = this;
    const { fromSeq, state } = readState(frame);
    const series = this.open?.series;
    this.open = undefined;
    restored.nextSeq = Math.max(restored.nextSeq, fromSeq);
    if (series === undefined) return;
    series.restoreState(state);
    restored.entries.set(series.id, { series, fromSeq });
  }

  private abandon(): void {
    if (this.open?.series) this.restored.drop(this.open.series);
    this.open = undefined;
  }
}
