import type { Series } from '../../store/series.js';
import { readExtent } from '../format/content-records.js';
import type { Frame } from '../format/frame-reader.js';
import {
  Op,
  REPLACEMENT_NOTE,
  STORED_MODIFIERS,
  unknownRecord,
  type Definition,
} from '../format/records.js';
import type { Entry, Restored } from '../recovery/restored.js';
import { readImage } from '../snapshots/series-image.js';

/** Applies the changes in the WAL's frames to the store again. */
export class Replay {
  /** By their number, the samples that were passed over because no series had it. */
  readonly strays = new Map<number, number>();
  /** A series is made at its first sample, as it was the first time. */
  private readonly defined = new Map<number, Definition>();
  /** The pieces so far of a series' new content. */
  private pieces: Buffer[] = [];
  /** The series that has been made for those pieces, if it was not there before. */
  private adopted: Series | undefined = undefined;

  constructor(private readonly restored: Restored) {}

  /** Only learns a frame's definitions, for the samples whose own were lost before them. */
  scout(frame: Frame): void {
    this.read(frame, false);
  }

  apply(frame: Frame): void {
    const { tier } = this.restored;
    tier.isRepeating = frame.seq < tier.set.walSeq;
    this.read(frame, true);
    tier.isRepeating = false;
    tier.endFrame(frame.seq + 1);
  }

  private read(frame: Frame, applies: boolean): void {
    const { restored } = this;
    let timeSec = NaN;
    let nowMs = -Infinity;
    while (frame.at < frame.end) {
      const op = frame.byte();
      if (op < Op.TIME) {
        const id = frame.uint32();
        const value = op < Op.DOUBLE_SAMPLE ? frame.float() : frame.double();
        if (!applies) continue;
        const entry = restored.entries.get(id) ?? this.create(id, timeSec, frame.seq);
        if (entry === undefined || frame.seq < entry.fromSeq) continue;
        restored.store.put(entry.series, timeSec, value, STORED_MODIFIERS[op & 7]!, nowMs);
      } else if (op === Op.TIME) {
        timeSec = frame.double();
      } else if (op === Op.CLOCK) {
        nowMs = frame.double();
      } else {
        const change = this.readRare(op, frame);
        if (applies) change?.();
      }
    }
    // The last time counts and not the latest, as the clock may have been set back.
    if (applies && nowMs > -Infinity) restored.aliveMs = nowMs;
  }

  /** Returns the change that the record asks for. */
  private readRare(op: number, frame: Frame): (() => void) | undefined {
    const { restored, defined } = this;
    const { store, sealer, definitions, notes } = restored;
    const on = (id: number, change: (series: Series) => unknown) => (): void => {
      const entry = restored.entries.get(id);
      if (entry && frame.seq >= entry.fromSeq) change(entry.series);
    };
    switch (op) {
      case Op.SETTINGS:
        definitions.readSettings(frame);
        return undefined;
      case Op.DEFINE: {
        const definition = definitions.read(frame);
        const { id } = definition;
        restored.mention(id);
        if (!restored.entries.has(id) && !defined.has(id)) defined.set(id, definition);
        return undefined;
      }
      case Op.MIGRATE: {
        const { id, settings } = definitions.read(frame);
        return on(id, (series) => store.migrate(series, settings));
      }
      case Op.UNIT: {
        const id = frame.uint32();
        const unit = definitions.checkUnit(id, JSON.parse(frame.text()) as string);
        return on(id, (series) => (series.unit = unit));
      }
      case Op.TRIM: {
        const [id, toSec] = [frame.uint32(), frame.double()];
        return on(id, (series) => store.trim(series, toSec));
      }
      case Op.CLEAR: {
        const [id, start, end] = [frame.uint32(), frame.double(), frame.double()];
        return on(id, (series) => {
          store.clear(series, { start, end });
        });
      }
      case Op.MOVE: {
        const { id, address } = definitions.read(frame);
        return on(id, (series) => {
          if (!restored.isTakenAfter(address, frame.seq)) restored.move(series, address);
        });
      }
      case Op.ARCHIVED:
        return on(frame.uint32(), store.markArchived.bind(store));
      case Op.SEAL: {
        const [id, untilMs] = [frame.uint32(), frame.double()];
        return on(id, (series) => {
          sealer.seal(series, untilMs);
        });
      }
      case Op.SEAL_HISTORY:
        return on(frame.uint32(), sealer.sealHistory.bind(sealer));
      case Op.EXTENT: {
        const { id, numbers } = readExtent(frame);
        return on(id, (series) => {
          sealer.restore(series, numbers);
        });
      }
      case Op.DOWNTIME: {
        const downMs = frame.double();
        return () => {
          for (const { series, fromSeq } of restored.entries.values()) {
            if (frame.seq >= fromSeq) series.postponeExpiry(downMs);
          }
        };
      }
      case Op.DROP: {
        const id = frame.uint32();
        restored.mention(id);
        return () => {
          const entry = restored.entries.get(id);
          if (entry) restored.drop(entry.series);
          // A snapshot leaves out a series that goes while it is written.
          this.strays.delete(id);
          defined.delete(id);
        };
      }
      case Op.NOTE: {
        const [key, text] = [frame.text(), frame.text()];
        if (key.startsWith(REPLACEMENT_NOTE)) {
          const id = Number(key.slice(REPLACEMENT_NOTE.length));
          const replace = on(id, (series) => {
            this.replace(series, text);
          });
          return () => {
            // A series that was adopted whole has no first sample to be made by.
            if (defined.has(id) && !restored.entries.has(id))
              this.adopted = this.create(id, 0, frame.seq)?.series;
            replace();
          };
        }
        return () => (text === '' ? notes.delete(key) : notes.set(key, text));
      }
      default:
        throw unknownRecord(op);
    }
  }

  private replace(series: Series, piece: string): void {
    if (piece !== '') {
      this.pieces.push(Buffer.from(piece, 'base64'));
      return;
    }
    const { store, definitions } = this.restored;
    const content = readImage(Buffer.concat(this.pieces), definitions)!;
    if (series === this.adopted) series.restoreState(content.saveState());
    store.replace(series, content);
    this.adopted = undefined;
    this.pieces = [];
  }

  private create(id: number, timeSec: number, seq: number): Entry | undefined {
    const { restored, defined, strays } = this;
    const definition = defined.get(id);
    const isFree = definition && !restored.isTakenAfter(definition.address, seq);
    const series = isFree ? restored.place(definition) : undefined;
    if (series === undefined) {
      restored.mention(id);
      strays.set(id, (strays.get(id) ?? 0) + 1);
      return undefined;
    }
    defined.delete(id);
    series.begin(timeSec);
    const entry = { series, fromSeq: 0 };
    restored.entries.set(id, entry);
    return entry;
  }
}
