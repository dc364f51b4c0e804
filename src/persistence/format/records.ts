// The kinds of record, and those that the WAL and snapshots share. See docs/formats.md.
import { exceedsBytes } from '../../paths/path.js';
import {
  Scheme,
  type Aggregation,
  type SchemeDefinition,
  type SeriesLayout,
} from '../../store/scheme.js';
import type { Series, SeriesSettings } from '../../store/series.js';
import type { StorageTypes } from '../../store/storage-types.js';
import type { Address, Store } from '../../store/store.js';
import { AddressReader, AddressWriter } from './addresses.js';
import type { Frame } from './frame-reader.js';
import type { FrameWriter } from './frame-writer.js';

/** A record's first byte. To the two kinds of sample, the modifier's number is added. */
export const Op = {
  FLOAT_SAMPLE: 0x00,
  DOUBLE_SAMPLE: 0x08,
  TIME: 0x10,
  CLOCK: 0x11,
  SETTINGS: 0x12,
  DEFINE: 0x13,
  MIGRATE: 0x14,
  UNIT: 0x15,
  TRIM: 0x16,
  DROP: 0x17,
  NOTE: 0x18,
  ARCHIVED: 0x19,
  DOWNTIME: 0x1a,
  SEAL: 0x1b,
  SEAL_HISTORY: 0x1c,
  EXTENT: 0x1d,
  CLEAR: 0x1e,
  MOVE: 0x1f,
  CELLS: 0x20,
  STATE: 0x21,
  END: 0x22,
  SAMPLES: 0x23,
} as const;

/** By their numbers in the format, which must not follow any other list's order. */
export const STORED_MODIFIERS = ['last', 'first', 'max', 'min', 'avg', 'sum'] as const;

/** A note whose key is this and a series' number carries that series' new content. See `WalWriter`. */
export const REPLACEMENT_NOTE = 'replace/';

/** What a series' number stands for. */
export interface Definition {
  readonly id: number;
  readonly settings: SeriesSettings;
  readonly address: Address;
}

type StoredSettings = [
  scheme: SchemeDefinition,
  storage: StorageTypes,
  aggregation: Aggregation,
  isDormant?: true,
];

/** What the definitions of one frame refer to by number. */
interface FrameTables {
  readonly settings: SeriesSettings[];
  readonly addresses: AddressReader;
}

/** Writes definitions. A frame has the settings of its own, so that it needs no other frame. */
export class DefinitionWriter {
  /** The numbers of the settings in the open frame. */
  private readonly indexes = new Map<SeriesLayout, Map<Aggregation, number>>();
  private count = 0;
  private seq = 0;
  private readonly addresses: AddressWriter;

  constructor(private readonly frames: FrameWriter) {
    this.addresses = new AddressWriter(frames);
  }

  write(op: typeof Op.DEFINE | typeof Op.MIGRATE | typeof Op.MOVE, series: Series): void {
    const { frames } = this;
    const index = this.indexOf(series);
    frames.byte(op);
    frames.uint32(series.id);
    frames.varint(index);
    this.addresses.write(series);
  }

  /** Writes the settings if the open frame does not have them yet. A layout has one scheme. */
  private indexOf({ scheme, layout, aggregation }: SeriesSettings): number {
    const { frames, indexes } = this;
    if (this.seq !== frames.seq) {
      indexes.clear();
      this.addresses.clear();
      this.count = 0;
      this.seq = frames.seq;
    }
    const known = indexes.get(layout) ?? new Map<Aggregation, number>();
    if (!known.has(aggregation)) {
      indexes.set(layout, known.set(aggregation, this.count++));
      frames.byte(Op.SETTINGS);
      frames.text(
        `[${scheme.text},"${layout.storage.type}",${JSON.stringify(aggregation)}${layout.isDormant ? ',true' : ''}]`,
      );
    }
    return known.get(aggregation)!;
  }
}

export class DefinitionReader {
  /** The series whose stored unit was left out, as it is longer than `limits.unit`. */
  readonly longUnitIds = new Set<number>();
  /** By their text. */
  private readonly settings = new Map<string, SeriesSettings>();
  /** By their text. Those that the catalog has too are its own. */
  private readonly schemes: Map<string, Scheme>;
  /** A frame can be read in the middle of another, whose note holds it. */
  private readonly inFrame = new WeakMap<Frame, FrameTables>();

  constructor(private readonly store: Store) {
    const schemes = store.catalog.allSchemes.flatMap((scheme) => [scheme, scheme.withoutDisk]);
    this.schemes = new Map(schemes.map((scheme) => [scheme.text, scheme]));
  }

  readSettings(frame: Frame): void {
    const text = frame.text();
    if (!this.settings.has(text)) this.settings.set(text, this.parse(text));
    if (!this.inFrame.has(frame))
      this.inFrame.set(frame, { settings: [], addresses: new AddressReader(frame) });
    this.inFrame.get(frame)!.settings.push(this.settings.get(text)!);
  }

  read(frame: Frame): Definition {
    const id = frame.uint32();
    const tables = this.inFrame.get(frame)!;
    const settings = tables.settings[frame.varint()]!;
    const { path, tags, unit } = tables.addresses.read();
    return { id, settings, address: { path, tags, unit: this.checkUnit(id, unit) } };
  }

  /** Each series reads its own copy of a unit, so long ones could fill the heap. */
  checkUnit(id: number, unit: string | null): string | undefined {
    if (unit === null) return undefined;
    if (!exceedsBytes(unit, this.store.limits.unit)) return unit;
    this.longUnitIds.add(id);
    return undefined;
  }

  private parse(text: string): SeriesSettings {
    const [definition, storage, aggregation, isDormant] = JSON.parse(text) as StoredSettings;
    const made = new Scheme(definition);
    const scheme = this.schemes.get(made.text) ?? made;
    this.schemes.set(made.text, scheme);
    return { scheme, layout: scheme.layoutOf(storage, isDormant), aggregation };
  }
}

/** An empty text removes the note. */
export function writeNote(frames: FrameWriter, key: string, text: string): void {
  frames.byte(Op.NOTE);
  frames.text(key);
  frames.text(text);
}

/** A frame's checksum was right, so this is no damage: something else has written the file. */
export function unknownRecord(op: number): Error {
  return new Error(`a record of the unknown kind ${op}`);
}
