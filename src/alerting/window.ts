// Which time a rule reads, and how far that can be trusted around a downtime or a step of the clock.
import { parsePeriod, type Period } from '../base/time.js';
import type { AggregateFunction } from '../query/consolidation.js';
import type { Activity } from '../query/descriptions.js';
import type { Querier } from '../query/querier.js';
import type { Rule } from './rule.js';
import type { SetBack, Tick } from './ticker.js';

/** Of these, the newest may not have arrived yet, and one more may be lost. */
const STEPS_IN_DEFAULT_PERIOD = 3;
/** Collectors gather fast samples into batches; Telegraf's are 10 s apart. */
const MIN_PERIOD_SEC = 15;
/** Until a series has shown its step, its next sample may be minutes away. */
const PERIOD_WITHOUT_STEP_SEC = 300;

/** The time that one evaluation looks at. */
export class Window {
  readonly nowSec: number;
  private readonly given: Period | undefined;

  constructor(
    private readonly querier: Querier,
    private readonly rule: Rule,
    private readonly tick: Tick,
    /** The newest first. */
    private readonly downtimes: readonly Period[],
  ) {
    const nowSec = (this.nowSec = Math.floor(tick.nowMs / 1000));
    this.given = rule.period === undefined ? undefined : parsePeriod(rule.period, nowSec);
  }

  /**
   * Whether a series is judged by its newest sample, however old. A slow or irregular one is, unless
   * the rule has a period of its own, is about silence, or adds samples up.
   */
  holdsNewest({ isFrequent, newestSec }: Activity): boolean {
    const { func, condition } = this.rule;
    const needsPeriod = this.given !== undefined || condition.type === 'noValue' || func === 'sum';
    return !isFrequent && !needsPeriod && newestSec > -Infinity;
  }

  /** `min` and `max` also see the samples since the last evaluation. */
  funcFor(activity: Activity): AggregateFunction {
    const { func } = this.rule;
    return this.holdsNewest(activity) && func !== 'min' && func !== 'max' ? 'last' : func;
  }

  /** The rule's period, for series that report like this. */
  periodFor(activity: Activity): Period {
    const { rule, nowSec } = this;
    const { stepSec, isStepKnown, lagSec, newestSec } = activity;
    if (this.holdsNewest(activity)) {
      // The newest step of a roll-up can be half reported, so `last` may need the one before.
      const sinceSec = this.funcFor(activity) === 'last' ? newestSec - stepSec : newestSec;
      return { start: Math.min(nowSec - rule.everySec, sinceSec), end: nowSec };
    }
    const lengthSec = Math.max(
      STEPS_IN_DEFAULT_PERIOD * stepSec,
      isStepKnown ? MIN_PERIOD_SEC : PERIOD_WITHOUT_STEP_SEC,
      // So that no sample passes unseen between two evaluations.
      rule.everySec,
    );
    const period = this.given ?? { start: nowSec - lengthSec - lagSec, end: nowSec };
    // A host is not silent for the time in which Ringtree was not there to listen.
    let { start } = period;
    for (const downtime of rule.condition.type === 'noValue' ? this.downtimes : []) {
      if (start < downtime.end) start -= downtime.end - downtime.start;
    }
    return { start, end: period.end };
  }

  /** Leaves out the old samples that a clock which was set back has brought into the period. */
  partToRead(period: Period, activity: Activity): Period {
    const setBack = this.setBackFor(activity);
    if (setBack === undefined || setBack.atSec > period.end) return period;
    // After a step that is shorter than the period, most of what it holds belongs there.
    const isFarBack = setBack.bySec > period.end - period.start;
    const start = isFarBack ? Math.max(period.start, setBack.atSec) : period.start;
    const isReplay = this.leadSec(activity) >= activity.cellSec;
    const end = isReplay ? Math.min(period.end, activity.arrivedSec) : period.end;
    return { start, end: Math.max(start, end) };
  }

  /** Whether Ringtree was down within the period, so that a missing value says little. */
  isBlind(period: Period): boolean {
    return period.start < (this.downtimes[0]?.end ?? -Infinity);
  }

  /** Returns the value to judge, or undefined if nothing can be told before a sample arrives. */
  vet(
    value: number | null,
    period: Period,
    cellSec: number,
    activity: Activity,
  ): number | null | undefined {
    const setBack = this.setBackFor(activity);
    if (setBack) {
      // The clock is passing over the series' history a second time.
      const isReplay = this.leadSec(activity) >= cellSec;
      const isSilent = activity.arrivedSec < period.start;
      if (isReplay && isSilent) return null;
      const isFromBefore = isReplay && activity.arrivedSec < setBack.atSec;
      const isCutShort = value === null && period.start < setBack.atSec;
      if (!isSilent && (isFromBefore || isCutShort)) return undefined;
    }
    // Stretched over a long downtime, the period has wide rows, which can hold much older samples.
    const isStretched = this.rule.condition.type === 'noValue' && this.isBlind(period);
    const isOld = isStretched && activity.arrivedSec < this.downtimes[0]!.end;
    return isOld && value !== null ? undefined : value;
  }

  /** How far the newest sample is ahead of the last arrival. */
  private leadSec({ newestSec, arrivedSec }: Activity): number {
    return newestSec - Math.min(arrivedSec, this.nowSec);
  }

  /** No sample is taken past `limits.future`, so one that lies there shows a step before the start. */
  private setBackFor(activity: Activity): SetBack | undefined {
    const { setBack, startedSec } = this.tick;
    const bySec = this.leadSec(activity);
    return (
      setBack ?? (bySec > this.querier.limits.future ? { atSec: startedSec, bySec } : undefined)
    );
  }
}
