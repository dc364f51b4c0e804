import type { Period } from '../base/time.js';
import type { Tags } from '../paths/tags.js';
import type { SourceSeries } from '../query/descriptions.js';
import { describeCondition } from './condition.js';
import type { Rule } from './rule.js';

export type AlertState = 'pending' | 'firing' | 'ok';

/** One episode of one rule on one series. Once it is `ok`, it never changes again. */
export class Alert {
  state: AlertState = 'pending';
  /** When it fired; until then, when it became pending. */
  sinceMs: number;
  endSec: number | undefined = undefined;
  /** From the last evaluation. */
  value: number | null = null;
  /** The worst value since it fired. */
  worst: number | null = null;
  /** The evaluations since it fired, that one included. */
  count = 0;
  /** Its place among the episodes, which the history gives it when it fires. */
  serial = 0;
  /** How long it has been pending. Neither a downtime nor a step of the clock counts. */
  heldMs = 0;
  /** The monotonic time up to which `heldMs` is counted. Undefined after a restart. */
  heldUntilMs: number | undefined = undefined;
  /** The monotonic time since which a firing alert's condition has not held. */
  clearSinceMs: number | undefined = undefined;
  /** For `noValue`, the stored series that it stands for, which may have expired. */
  sources: readonly SourceSeries[] | undefined = undefined;

  constructor(
    readonly rule: Rule,
    /** The series' printed path. */
    readonly path: string,
    readonly tags: Tags,
    nowMs: number,
  ) {
    this.sinceMs = nowMs;
  }

  get sinceSec(): number {
    return Math.floor(this.sinceMs / 1000);
  }

  /** Whether it goes on firing only because no value has come to end it. */
  get hasNoData(): boolean {
    return this.state === 'firing' && this.value === null && this.rule.condition.type !== 'noValue';
  }

  /** Plain text. */
  get title(): string {
    return `${this.rule.id}: ${this.path}`;
  }

  /** Plain text. */
  get description(): string {
    const { func, condition } = this.rule;
    const words = describeCondition(condition);
    if (this.worst === null) return `The series is ${words}.`;
    const silence = this.hasNoData ? ' There is no data now.' : '';
    return `The ${func} is ${words}; the worst value was ${this.worst}.${silence}`;
  }

  /** One that fires reaches to now. */
  overlaps(period: Period, nowSec: number): boolean {
    return this.sinceSec <= period.end && (this.endSec ?? nowSec) >= period.start;
  }
}
