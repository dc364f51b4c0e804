// A collector that reports every 10 s may do so at 0, 9 and 21 s. Rounding down would overwrite
// one cell and leave the next empty. So a series with a declared frequency has an anchor, the time
// of one of its samples, and each sample goes to the nearest tick: the anchor plus whole steps.
import { floorTo } from './time.js';

/** After so many steps without a sample, the next one always sets the phase. */
const LONG_SILENCE_STEPS = 5;
const REMEMBERED_ANCHORS = 32;

/** The row of the tick nearest to `timeSec`: the multiple of the step at or before that tick. */
export function rowOfTick(timeSec: number, anchorSec: number, stepSec: number): number {
  const ticks = Math.floor((timeSec - anchorSec) / stepSec + 0.5);
  return floorTo(anchorSec, stepSec) + ticks * stepSec;
}

/**
 * Whether a sample that comes after missed ticks should become the anchor. After a short silence,
 * one that is still near a tick shows that the collector has only skipped some.
 */
export function startsNewPhase(
  timeSec: number,
  anchorSec: number,
  stepSec: number,
  silentSec: number,
): boolean {
  const ticks = (timeSec - anchorSec) / stepSec;
  const distance = Math.abs(ticks - Math.round(ticks));
  return distance > (silentSec > LONG_SILENCE_STEPS * stepSec ? 0 : 0.25);
}

/** A series' earlier anchors, so that a batch sent again lands where it did the first time. */
export class PastPhases {
  /** Ascending. */
  private readonly anchors: number[] = [];
  private hasForgotten = false;

  remember(anchorSec: number): void {
    if (this.anchors.push(anchorSec) <= REMEMBERED_ANCHORS) return;
    this.anchors.shift();
    this.hasForgotten = true;
  }

  rowOf(timeSec: number, stepSec: number): number {
    const anchorSec = this.anchors.findLast((anchor) => timeSec >= anchor - stepSec / 2);
    // Whatever the phase was, a sample that came on time has the row at or before it.
    if (anchorSec === undefined && this.hasForgotten) return floorTo(timeSec, stepSec);
    return rowOfTick(timeSec, anchorSec ?? this.anchors[0]!, stepSec);
  }
}
