import type { Period } from '../base/time.js';
import type { ClockStep } from './clock-steps.js';
import type { Modifier } from './modifiers.js';
import type { Samples } from './samples.js';
import type { Series } from './series.js';

/** Hears of each change to a store just after it is made, so that it can be made again. */
export interface Recorder {
  /** Its first sample follows. */
  created(series: Series): void;
  wrote(series: Series, timeSec: number, value: number, modifier: Modifier, nowMs: number): void;
  /** As `wrote`, for the samples from `from` up to `to`. None of them has met another's time. */
  wroteAll(samples: Samples, from: number, to: number, nowMs: number): void;
  changedUnit(series: Series): void;
  migrated(series: Series): void;
  /** Its settings, cells and state are all new. */
  replaced(series: Series): void;
  /** Every series' time of arrival has moved with the clock. */
  skipped(step: ClockStep): void;
  trimmed(series: Series, toSec: number): void;
  cleared(series: Series, period: Period): void;
  /** It has a new path. */
  moved(series: Series): void;
  archived(series: Series): void;
  /** Its finest layer up to and including `untilMs` has gone to the disk tier. */
  sealed(series: Series, untilMs: number): void;
  /** Its coarser layers have gone to the disk tier. */
  sealedHistory(series: Series): void;
  /** Its `extent` has changed in a way that no other record implies. */
  changedExtent(series: Series): void;
  dropped(series: Series): void;
  /** What `change` records is kept whole or not at all. It must not pause. */
  inOneFrame(change: () => void): void;
}
