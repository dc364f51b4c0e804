// A fingerprint stands for the data that some series have in a range of time. It changes whenever that
// data does, and is the same again after a restart.
import type { RangeMs } from '../../base/columns.js';
import { MODIFIERS } from '../modifiers.js';
import type { Series } from '../series.js';
import { STORAGE_TYPES } from '../storage-types.js';
import { divide, ringStartMs } from './boundaries.js';

const DOUBLE = new Float64Array(1);
const WORDS = new Int32Array(DOUBLE.buffer);

/** What a fingerprint needs of a series, worked out once for all ranges. */
export interface SeriesFacts {
  readonly series: Series;
  /** A hash of its number and its settings. */
  readonly identity: number;
  /** From when it has samples, and whether older ones have left by its retention or as summaries. */
  readonly fromMs: number;
  readonly isCut: boolean;
  readonly newestMs: number;
}

export function factsOf(series: Series, ...traits: number[]): SeriesFacts {
  const { id, scheme, layout, extent, newestSec } = series;
  const settings = [
    scheme.isRaw ? 0 : scheme.stepSec,
    MODIFIERS.indexOf(scheme.modifier),
    STORAGE_TYPES.indexOf(layout.storage.type),
  ];
  const hash = new Fingerprint();
  for (const number of [id, ...settings, ...traits]) hash.add(number);
  const fromMs = extent ? divide(series, extent).finestFromMs : ringStartMs(series);
  const isCut = fromMs > (extent?.oldestMs ?? Infinity);
  return { series, identity: hash.value, fromMs, isCut, newestMs: newestSec * 1000 };
}

export class Fingerprint {
  private low = 0x811c_9dc5 | 0;
  private high = 0x2545_f491;

  /** A whole number of 52 bits. */
  get value(): number {
    return (this.high >>> 12) * 2 ** 32 + (this.low >>> 0);
  }

  add(number: number): void {
    DOUBLE[0] = number;
    for (let half = 0; half < 2; half++) {
      const low = Math.imul(this.low ^ WORDS[half]!, 0x85eb_ca6b);
      const high = Math.imul(this.high + (low ^ (low >>> 15)), 0xc2b2_ae35);
      this.high = high ^ (high >>> 13);
      this.low = ((low ^ (low >>> 16)) + this.high) | 0;
    }
  }

  /** Adds the series' data in a range. Returns false, and adds nothing, if it has none there. */
  addSeries({ series, identity, fromMs, newestMs }: SeriesFacts, range: RangeMs): boolean {
    // A renamed series shares its extent with its successor, but adds nothing to a total any more.
    if (series.isDropped) return false;
    if (fromMs >= range.toMs || newestMs + 1000 <= range.fromMs) return false;
    const { extent } = series;
    this.add(identity);
    if (fromMs > range.fromMs) this.add(fromMs);
    const revision = extent?.revisionBefore(range.toMs) ?? 0;
    if (revision > 0) this.add(revision);
    // Samples that simply follow the newest are no revision.
    if (extent === undefined || newestMs < range.toMs) this.add(-series.writeCount);
    return true;
  }
}
