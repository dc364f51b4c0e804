import type { Period } from '../base/time.js';
import type { Series } from './series.js';

/** Keeps data of a store's series outside the store, and so must hear of what happens to them. */
export interface Custodian {
  /** Before a write more than `Scheme.jumpSec` from the newest sample. It may replace the cells. */
  beforeJump(series: Series, timeSec: number, nowMs: number): void;
  /** The data before `toSec` is deleted on purpose, whether the series still has any or not. */
  freed(series: Series, toSec: number): void;
  /** As `freed`, for a period. */
  cleared(series: Series, period: Period): void;
  dropped(series: Series): void;
  /** Gives a renamed series the settings of its new path. Returns false if that must wait for a start. */
  resettle(series: Series): boolean;
  /** Whether the series has data that its settings or the clock keep out of it for now. */
  hasHiddenData(series: Series): boolean;
  /** How long the series must outlive its last sample for the sake of that data. */
  lifetimeSecOf(series: Series): number;
  /** The earliest time that may turn out to be that of the series' true newest sample. */
  sureNewestSecOf(series: Series): number;
  /** Whether some of the series' data is hidden, and comes back if the clock does. */
  isRewound(series: Series): boolean;
}
