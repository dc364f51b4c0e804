import type { Period } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import { MIN_STEP_MS, type ClockStep } from '../../store/clock-steps.js';
import type { Custodian } from '../../store/custodian.js';
import type { Series } from '../../store/series.js';
import { resettle } from '../recovery/resettle.js';
import { keepBeforeGap, rewind, wind } from './clock-moves.js';
import type { CopyAhead } from './entries.js';
import { CLOCK_COPY_LIFETIME_MS, type SetAside } from './set-aside.js';

const CLOCK_NOTE = 'clock';
const DOWNTIME_NOTE = 'downtimes';
const MAX_GAPS = 16;
const SWEEP_MS = 60_000;
/** Series that are replaced go through the WAL, which holds them in memory until it is synced. */
const SYNC_BYTES = 8 * 1024 * 1024;

/** A downtime or a step forward, in seconds. */
interface Gap extends Period {
  readonly isStep: boolean;
  /** `Store.skippedMs` just after it. */
  readonly skippedMs: number;
}

interface ClockNote {
  readonly skippedMs: number;
  readonly reachedSec: number;
  readonly gaps: Gap[];
}

/**
 * Keeps a wrong clock from costing data. Nobody can tell a clock that is a year ahead from a year's
 * downtime, nor one that is a day behind from one that was a day ahead. So the clock is always
 * believed, and whatever that would cost a series is set aside until the clock says otherwise.
 */
export class ClockGuard implements Custodian {
  stepCount = 0;
  /** The latest time from which the clock has gone back. */
  private reachedSec = 0;
  /** The newest first. */
  private gaps: Gap[] = [];
  private isAlignmentDue = false;
  private sweptMs = -Infinity;
  /** The series that were moved since the server's log last reported any. */
  private readonly counts = { rewound: 0, wound: 0 };
  private failure: string | undefined = undefined;

  constructor(readonly aside: SetAside) {}

  /** Starts to guard the store. `aliveMs` is what the clock said when the store was last in use. */
  start(aliveMs = -Infinity): void {
    const { store, metadata, log } = this.aside;
    const toMs = store.clock();
    const text = metadata.notes.get(CLOCK_NOTE);
    const note = text === undefined ? undefined : (JSON.parse(text) as ClockNote);
    store.skippedMs = note?.skippedMs ?? 0;
    store.downtimes = JSON.parse(metadata.notes.get(DOWNTIME_NOTE) ?? '[]') as Period[];
    this.reachedSec = note?.reachedSec ?? 0;
    this.gaps = note?.gaps ?? [];
    store.custodian = this;
    store.onClockStep = (step) => {
      this.stepCount++;
      const way = step.toMs > step.fromMs ? 'forward' : 'back';
      log.warn(fieldsOf(step), `the clock was set ${way}; that does not count as time passing`);
      this.skip(step, true);
    };
    // A crash may have come between a step and what follows from it.
    this.isAlignmentDue = true;
    if (aliveMs === -Infinity || aliveMs === toMs) return;
    const step = { fromMs: aliveMs, toMs };
    if (aliveMs - toMs >= MIN_STEP_MS) {
      log.warn(fieldsOf(step), 'the clock is behind the time at which Ringtree last ran');
    }
    this.skip(step, false);
  }

  /** To be called about once a second, and never twice at a time. */
  *maintain(): Work {
    const { store } = this.aside;
    const nowMs = store.runningMs();
    if (this.isAlignmentDue) yield* this.alignAll();
    this.report();
    if (Math.abs(nowMs - this.sweptMs) < SWEEP_MS) return;
    this.sweptMs = nowMs;
    yield* this.aside.sweep();
  }

  /** Brings each series that has copies in line with the clock, without waiting for a write. */
  *alignAll(): Work {
    const { store, metadata } = this.aside;
    this.isAlignmentDue = false;
    if (this.aside.listIds().size === 0) return;
    let bytes = 0;
    for (const series of store.root.allSeries()) {
      if (this.aside.has(series) && this.align(series, false)) bytes += series.layout.bytes;
      yield;
      if (bytes < SYNC_BYTES) continue;
      bytes = 0;
      try {
        yield metadata.sync();
      } catch {
        // The frames wait in memory, and whoever syncs the WAL next reports the failure.
      }
    }
  }

  beforeJump(series: Series, timeSec: number, nowMs: number): void {
    const { jumpSec } = series.scheme;
    if (timeSec < series.newestSec) {
      const isPresent = timeSec <= nowMs / 1000 + jumpSec;
      if (isPresent && this.isAheadOfClock(series, nowMs / 1000)) this.align(series, true);
      return;
    }
    if (this.gapCrossed(series, timeSec) === undefined) return;
    this.align(series, false);
    const gap = this.gapCrossed(series, timeSec);
    if (gap === undefined) return;
    this.attempt(() => {
      keepBeforeGap(this.aside, series, gap.end - jumpSec);
    });
  }

  freed(series: Series, toSec: number): void {
    this.aside.freed(series, toSec);
  }

  cleared(series: Series, period: Period): void {
    this.aside.cleared(series, period);
  }

  resettle(series: Series): boolean {
    return resettle(this.aside, series);
  }

  hasHiddenData(series: Series): boolean {
    const { parts, ahead } = this.aside.entryOf(series);
    return parts.length + ahead.length > 0;
  }

  dropped(series: Series): void {
    this.aside.dropped(series);
  }

  lifetimeSecOf(series: Series): number {
    return this.aside.lifetimeSecOf(series);
  }

  sureNewestSecOf(series: Series): number {
    if (!this.aside.has(series)) return series.newestSec;
    return Math.min(
      series.newestSec,
      ...this.aside.entryOf(series).before.map((copy) => copy.newestSec),
    );
  }

  isRewound(series: Series): boolean {
    return this.aside.has(series) && this.aside.entryOf(series).ahead.length > 0;
  }

  private skip(step: ClockStep, isStep: boolean): void {
    const { store, metadata } = this.aside;
    const [start, end] = [step.fromMs / 1000, step.toMs / 1000];
    metadata.inOneFrame(() => {
      store.skip(step);
      const { skippedMs } = store;
      const oldestMs = step.toMs - skippedMs - CLOCK_COPY_LIFETIME_MS;
      this.gaps = this.gaps.filter((gap) => gap.end <= end && runningMsOf(gap) > oldestMs);
      if (end < start) this.reachedSec = Math.max(this.reachedSec, start);
      if (step.toMs - step.fromMs >= MIN_STEP_MS) {
        this.gaps = [{ start, end, isStep, skippedMs }, ...this.gaps].slice(0, MAX_GAPS);
      }
      const note: ClockNote = { skippedMs, reachedSec: this.reachedSec, gaps: this.gaps };
      metadata.setNote(CLOCK_NOTE, JSON.stringify(note));
      metadata.setNote(DOWNTIME_NOTE, JSON.stringify(store.downtimes));
    });
    this.isAlignmentDue = true;
  }

  /** Returns whether the series was changed. */
  private align(series: Series, isWritten: boolean): boolean {
    const { aside, counts } = this;
    const nowSec = aside.store.clock() / 1000;
    const countBefore = counts.rewound + counts.wound;
    this.attempt(() => {
      const { ahead, before } = aside.entryOf(series);
      const { jumpSec } = series.scheme;
      // The copies from before a gap that the clock is in, which shows that gap to be false.
      const current = before.filter(
        (copy) => copy.newestSec <= nowSec + jumpSec && nowSec < copy.gapEndSec,
      );
      for (const copy of ahead.toReversed()) {
        // A clock that was ahead and then behind returns to a time in between: all the way
        // forward, and then back to there.
        const between = current.filter(
          ({ newestSec }) => newestSec > copy.base.newestSec + jumpSec,
        );
        const isBack = [copy, ...between].some(
          ({ newestSec }) =>
            newestSec <= Math.min(nowSec + jumpSec, copy.newestSec) &&
            this.hasSkippedTo(newestSec, copy, jumpSec),
        );
        if (isBack && wind(aside, series, copy)) counts.wound++;
      }
      if (!this.isAheadOfClock(series, nowSec)) return;
      // A series that nobody writes to loses nothing by staying ahead, unless it has lost it already.
      if (!isWritten && current.length === 0) return;
      rewind(aside, series, nowSec);
      counts.rewound++;
    });
    return counts.rewound + counts.wound > countBefore;
  }

  /** Not true of a series whose sender or program gives times ahead of a clock that is right. */
  private isAheadOfClock({ newestSec, scheme }: Series, nowSec: number): boolean {
    const { future } = this.aside.store.limits;
    const leewaySec = Number.isFinite(future) ? future : scheme.jumpSec;
    const isClockBehind = this.reachedSec > nowSec + scheme.jumpSec;
    return (
      isClockBehind &&
      newestSec > nowSec + scheme.jumpSec &&
      newestSec <= this.reachedSec + leewaySec
    );
  }

  /** Whether the clock has skipped to a time since the copy. One that ran there was right. */
  private hasSkippedTo(timeSec: number, copy: CopyAhead, jumpSec: number): boolean {
    const leastSec = timeSec - copy.clockSec - jumpSec;
    return this.gaps.some((gap) => {
      const isLater = runningMsOf(gap) >= copy.madeMs - MIN_STEP_MS;
      if (!isLater || gap.skippedMs - copy.skippedMs < leastSec * 1000) return false;
      return gap.start < timeSec || (gap.isStep && gap.end - gap.start >= leastSec);
    });
  }

  /** The gap that a sample at `timeSec` would carry the series across. */
  private gapCrossed({ newestSec, scheme }: Series, timeSec: number): Gap | undefined {
    for (const gap of this.gaps) {
      const edgeSec = gap.end - scheme.jumpSec;
      if (gap.start < edgeSec && newestSec < edgeSec && edgeSec <= timeSec) return gap;
    }
    return undefined;
  }

  /** A write goes on without its copy, as the clock is right far more often than not. */
  private attempt(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.failure = (error as Error).message;
    }
  }

  private report(): void {
    const { counts, failure } = this;
    const { log } = this.aside;
    if (counts.rewound > 0) {
      log.warn(
        { series: counts.rewound },
        'series were ahead of the clock and are put back; their later data is set aside, and ' +
          'returns if the clock does',
      );
    }
    if (counts.wound > 0) {
      log.info({ series: counts.wound }, 'the clock has returned, and series have their data back');
    }
    if (failure !== undefined) {
      log.error(
        { reason: failure },
        'series cannot be set aside; a wrong clock may cost their data',
      );
    }
    counts.rewound = counts.wound = 0;
    this.failure = undefined;
  }
}

function runningMsOf({ end, skippedMs }: Gap): number {
  return end * 1000 - skippedMs;
}

function fieldsOf({ fromMs, toMs }: ClockStep): object {
  const [from, to] = [fromMs, toMs].map((timeMs) => new Date(timeMs).toJSON());
  return { from, to, seconds: Math.round((toMs - fromMs) / 1000) };
}
