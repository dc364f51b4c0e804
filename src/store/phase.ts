// A collector that reports every 10 s may do so at 0, 9 and 21 s. Rounding down would overwrite
// one cell and leave the next empty. So a series with a declared frequency has an anchor, the time
// of one of its samples, and each sample goes to the nearest tick: the anchor plus whole steps.
import { floorTo } from '../base/time.js';

/** After so many steps without a sample, the next one always sets the phase. */
const LONG_SILENCE_STEPS = 5;
const REMEMBERED_PHASES = 32;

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
  const tolerance = silentSec > LONG_SILENCE_STEPS * stepSec ? 0 : 0.25;
  return offTick(timeSec, anchorSec, stepSec) > tolerance;
}

/** The distance to the nearest tick, in steps. */
function offTick(timeSec: number, anchorSec: number, stepSec: number): number {
  const ticks = (timeSec - anchorSec) / stepSec;
  return Math.abs(ticks - Math.round(ticks));
}

/** A series' earlier phases, so that a batch sent again lands where it did the first time. */
export class PastPhases {
  /** The oldest first, each with the row of its last sample. */
  private readonly phases: { anchorSec: number; lastRowSec: number }[] = [];
  private hasForgotten = false;

  /** The reverse of `toNumbers`. */
  static fromNumbers([hasForgotten, ...pairs]: readonly number[]): PastPhases {
    const past = new PastPhases();
    for (let at = 0; at < pairs.length; at += 2) past.remember(pairs[at]!, pairs[at + 1]!);
    past.hasForgotten = hasForgotten === 1;
    return past;
  }

  toNumbers(): number[] {
    const pairs = this.phases.flatMap(({ anchorSec, lastRowSec }) => [anchorSec, lastRowSec]);
    return [Number(this.hasForgotten), ...pairs];
  }

  remember(anchorSec: number, lastRowSec: number): void {
    if (this.phases.push({ anchorSec, lastRowSec }) <= REMEMBERED_PHASES) return;
    this.phases.shift();
    this.hasForgotten = true;
  }

  /** The anchor that was in force at a time before the present anchor. */
  anchorAt(timeSec: number): number {
    const { phases } = this;
    return (phases.findLast(({ anchorSec }) => anchorSec <= timeSec) ?? phases[0]!).anchorSec;
  }

  /** The row of a sample from before the present anchor. */
  rowOf(timeSec: number, presentAnchorSec: number, stepSec: number): number {
    const { phases } = this;
    const index = phases.findLastIndex(({ anchorSec }) => timeSec >= anchorSec - stepSec / 2);
    // Whatever the phase was, a sample that came on time has the row at or before it.
    if (index < 0 && this.hasForgotten) return floorTo(timeSec, stepSec);
    const { anchorSec, lastRowSec } = phases[Math.max(index, 0)]!;
    const rowSec = rowOfTick(timeSec, anchorSec, stepSec);
    if (rowSec <= lastRowSec) return rowSec;

    // It fills the silence between two phases, and belongs to the one whose ticks it fits better.
    const nextSec = phases[index + 1]?.anchorSec ?? presentAnchorSec;
    const fitsNext = offTick(timeSec, nextSec, stepSec) < offTick(timeSec, anchorSec, stepSec);
    return fitsNext ? rowOfTick(timeSec, nextSec, stepSec) : rowSec;
  }
}
