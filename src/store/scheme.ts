import { floorTo } from '../base/time.js';
import type { Modifier } from './modifiers.js';
import {
  formatRetention,
  invalidLayer,
  isCellRetention,
  isRawRetention,
  orderRetentions,
  type CellRetention,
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

/** A dormant series keeps enough of its finest layer to show its interval. */
const DORMANT_LENGTH = 65;
/** A raw ring has no period after which it is out of date, so this stands in. */
const RAW_DORMANCY_SEC = 7 * 86_400;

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
  /** How long the finest layer's data stays in the disk tier. With 0, the default, it never goes there. */
  readonly diskSec?: number;
  /** Coarser layers that it has only where there is no disk tier. */
  readonly fallback?: readonly CellRetention[];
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
  /** How long samples stay in the disk tier, or 0 if they never go there. */
  readonly diskSec: number;
  /** The longest of the layers' periods and `diskSec`, or Infinity if it has neither. */
  readonly lifetimeSec: number;
  /** After a silence this long, a series gives up its memory and lives on in the disk tier. */
  readonly dormancySec: number;
  /** A clock that is wrong by less than this costs the series too little to guard against. */
  readonly jumpSec: number;
  /** Its definition in JSON. Two schemes with the same text are alike in every way. */
  readonly text: string;
  /** Its series, and the bytes of their cells. The store keeps these current. */
  seriesCount = 0;
  bytes = 0;

  private readonly retentions: readonly Retention[];
  private readonly layouts = new Map<StorageTypes, SeriesLayout>();
  private readonly dormantLayouts = new Map<StorageTypes, SeriesLayout>();
  private memoryOnly: Scheme | undefined = undefined;

  constructor(private readonly definition: SchemeDefinition) {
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
    const layersSec = this.retentions.findLast(isCellRetention)?.periodSec;
    this.diskSec = definition.diskSec ?? 0;
    this.lifetimeSec = Math.max(layersSec ?? 0, this.diskSec) || Infinity;
    this.dormancySec = this.diskSec > 0 ? (layersSec ?? RAW_DORMANCY_SEC) : Infinity;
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
      diskSec: this.diskSec || undefined,
    });
    // Layers that are too large are refused now, not at the first write.
    this.layoutOf(this.storageFor(0, true));
  }

  /** As in `5s:10m, 1m:2h`. */
  get layers(): string {
    return this.retentions.map(formatRetention).join(', ');
  }

  /** Whether it has coarser layers behind the finest. */
  get hasHistory(): boolean {
    return this.retentions.length > 1;
  }

  /** The same scheme where there is no disk tier. */
  get withoutDisk(): Scheme {
    if (this.diskSec === 0) return this;
    const { definition } = this;
    const retentions = [...definition.retentions, ...(definition.fallback ?? [])];
    return (this.memoryOnly ??= new Scheme({ ...definition, retentions, diskSec: 0 }));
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

  /** A dormant layout has only a short finest layer. */
  layoutOf(type: StorageTypes, isDormant = false): SeriesLayout {
    const layouts = isDormant ? this.dormantLayouts : this.layouts;
    let layout = layouts.get(type);
    if (layout === undefined) {
      layout = this.createLayout(isDormant ? [this.dormantLayer] : this.retentions, type);
      layout.isDormant = isDormant;
      layouts.set(type, layout);
    }
    return layout;
  }

  private get dormantLayer(): Retention {
    const { isRaw, stepSec } = this;
    return isRaw ? { samples: DORMANT_LENGTH } : { stepSec, periodSec: DORMANT_LENGTH * stepSec };
  }

  private createLayout(retentions: readonly Retention[], type: StorageTypes): SeriesLayout {
    const raw = retentions.find(isRawRetention);
    const cells = retentions.filter(isCellRetention);
    if (raw) return new RawLayout(raw, cells, STORAGES[type]);
    return new (this.keep === 'summary' ? SummaryLayout : ValueLayout)(cells, STORAGES[type]);
  }
}
