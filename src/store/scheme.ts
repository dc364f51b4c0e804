import { floorTo } from '../base/time.js';
import type { Modifier } from './modifiers.js';
import {
  formatRetention,
  invalidLayer,
  isCellRetention,
  isRawRetention,
  orderRetentions,
  type Retention,
} from './retentions.js';
import type { CellLayout } from './rings/cell-layout.js';
import { RawLayout } from './rings/raw-layout.js';
import { SummaryLayout } from './rings/summary-layout.js';
import { ValueLayout } from './rings/value-layout.js';
import { toWholeMs, toWholeSec } from './sample-time.js';
import { MAX_EXACT_FLOAT, STORAGES, type StorageTypes } from './storage-types.js';

export const AGGREGATIONS = ['sum', 'avg'] as const;
/** How the series beneath a level combine. With null they do not. */
export type Aggregation = (typeof AGGREGATIONS)[number] | null;

export const KEEP_MODES = ['value', 'summary'] as const;
/** What the coarser layers hold. */
export type Keep = (typeof KEEP_MODES)[number];

/** How the layers of a scheme lie in memory, for one storage type. */
export type SeriesLayout = CellLayout | RawLayout;

/** A raw layer has no step. Where one is needed all the same, as in the archive, this stands in. */
export const NOMINAL_RAW_STEP_SEC = 10;

const MIN_JUMP_SEC = 5;
const MAX_JUMP_SEC = 600;

export interface SchemeDefinition {
  readonly name: string;
  readonly retentions: readonly Retention[];
  /**
   * `Float` by default. With `auto`, a series' first value chooses between Float and Double. With a
   * raw layer, both mean `Double`.
   */
  readonly storage?: StorageTypes | 'auto' | undefined;
  readonly modifier: Modifier;
  /** Behind a raw layer, coarser layers hold summaries whatever this says. */
  readonly keep: Keep;
  readonly aggregation: Aggregation;
  /** Whether samples are known to come at the finest step, so that series keep a phase. */
  readonly hasFrequency?: boolean;
}

/** The settings that a group of series shares, and what that group takes. */
export class Scheme {
  readonly name: string;
  readonly modifier: Modifier;
  readonly aggregation: Aggregation;
  readonly storage: StorageTypes | 'auto';
  readonly keep: Keep;
  readonly hasFrequency: boolean;
  /** Whether the sample of a series' next tick just replaces one cell, the oldest of its only ring. */
  readonly isSteady: boolean;
  /** Whether the finest layer holds samples with their own times, and not cells. */
  readonly isRaw: boolean;
  /** The step of the finest layer, or 1 if that is raw. */
  readonly stepSec: number;
  /** How far back the finest layer reaches. For a raw one, that is at the nominal step. */
  readonly finestPeriodSec: number;
  /** The period of the longest layer of cells, or Infinity if there is none. */
  readonly lifetimeSec: number;
  /** A clock that is wrong by less than this costs the series too little to guard against. */
  readonly jumpSec: number;
  /** Its definition in JSON. Two schemes with the same text are alike in every way. */
  readonly text: string;
  /** Its series, and the bytes of their cells. The store keeps these current. */
  seriesCount = 0;
  bytes = 0;

  private readonly retentions: readonly Retention[];
  private readonly layouts = new Map<StorageTypes, SeriesLayout>();

  constructor(definition: SchemeDefinition) {
    this.name = definition.name;
    this.modifier = definition.modifier;
    this.aggregation = definition.aggregation;
    this.hasFrequency = definition.hasFrequency ?? false;
    this.retentions = orderRetentions(definition.retentions);
    const finest = this.retentions[0]!;
    const isRaw = isRawRetention(finest);
    if (isRaw && this.hasFrequency) {
      const problem =
        'cannot be in `history`, as a metric with a frequency has cells; use `schemes`';
      throw invalidLayer(finest, problem);
    }
    this.isRaw = isRaw;
    this.keep = isRaw ? 'summary' : definition.keep;
    this.isSteady = this.hasFrequency && this.retentions.length === 1 && this.modifier === 'last';
    this.stepSec = isRaw ? 1 : finest.stepSec;
    this.finestPeriodSec = isRaw ? finest.samples * NOMINAL_RAW_STEP_SEC : finest.periodSec;
    this.lifetimeSec = this.retentions.findLast(isCellRetention)?.periodSec ?? Infinity;
    this.jumpSec = Math.ceil(
      Math.min(Math.max(this.finestPeriodSec / 10, MIN_JUMP_SEC), MAX_JUMP_SEC),
    );
    const given = definition.storage ?? (isRaw ? 'Double' : 'Float');
    this.storage = isRaw && given === 'auto' ? 'Double' : given;
    const { name, retentions, storage, modifier, keep, aggregation, hasFrequency } = this;
    const layers = retentions.map((layer) =>
      isRawRetention(layer)
        ? { samples: layer.samples }
        : { stepSec: layer.stepSec, periodSec: layer.periodSec },
    );
    this.text = JSON.stringify({
      name,
      retentions: layers,
      storage,
      modifier,
      keep,
      aggregation,
      hasFrequency,
    });
    // Layers that are too large are refused now, not at the first write.
    this.layoutOf(this.storageFor(0, true));
  }

  /** As in `5s:10m, 1m:2h`. */
  get layers(): string {
    return this.retentions.map(formatRetention).join(', ');
  }

  /** Near 10^12 a Float moves in steps of 65,536, so what looks like a counter gets a Double. */
  storageFor(firstValue: number, isInteger: boolean): StorageTypes {
    if (this.storage !== 'auto') return this.storage;
    const isLargeWhole = Number.isInteger(firstValue) && Math.abs(firstValue) > MAX_EXACT_FLOAT;
    return isInteger || isLargeWhole ? 'Double' : 'Float';
  }

  /** The time under which a series keeps a sample that sets its phase. */
  placeOf(timeSec: number): number {
    if (this.isRaw) return toWholeSec(toWholeMs(timeSec));
    return floorTo(timeSec, this.hasFrequency ? this.stepSec : 1);
  }

  /** The type for a series that has one already. */
  storageOr(present: StorageTypes): StorageTypes {
    return this.storage === 'auto' ? present : this.storage;
  }

  /** Whether the cells of one scheme's series would mean the same in the other. */
  hasLayersOf(other: Scheme): boolean {
    if (this === other) return true;
    const { keep, hasFrequency, layers } = other;
    return keep === this.keep && hasFrequency === this.hasFrequency && layers === this.layers;
  }

  layoutOf(type: StorageTypes): SeriesLayout {
    let layout = this.layouts.get(type);
    if (layout === undefined) this.layouts.set(type, (layout = this.createLayout(type)));
    return layout;
  }

  private createLayout(type: StorageTypes): SeriesLayout {
    const raw = this.retentions.find(isRawRetention);
    const cells = this.retentions.filter(isCellRetention);
    if (raw) return new RawLayout(raw, cells, STORAGES[type]);
    return new (this.keep === 'summary' ? SummaryLayout : ValueLayout)(cells, STORAGES[type]);
  }
}
