import type { CompileRegex } from '../query/expressions/definition.js';
import type { Expression } from '../query/expressions/expression.js';
import { tagsOf } from '../query/tags.js';
import { quote, RingtreeError } from '../store/errors.js';
import type { Store } from '../store/store.js';
import type { Tags } from '../store/tree/level.js';
import { findMatches, type Match } from '../store/tree/match.js';
import { formatPath, parsePath } from '../store/tree/path.js';
import type { Pattern } from '../store/tree/pattern.js';
import type { Work } from '../store/work.js';
import { Alert } from './alert.js';
import { readCall } from './call-reading.js';
import { violates, worseOf } from './condition.js';
import { Reader, shownValue, type Reading } from './reading.js';
import { parseRulePath, type Rule } from './rule.js';

const NO_READING: Reading = {
  value: null,
  isFloat: false,
  isBlind: false,
  longerStepSec: undefined,
};

/** Who hears of a rule. None of these may throw. */
export interface Observer {
  /** An alert has fired, goes on firing, or has ended. Pending ones are not told of. */
  onAlert(alert: Alert, nowSec: number): void;
  /** An alert is pending, or has gone without having fired. */
  onPending?(alert: Alert, isGone: boolean): void;
  /** An evaluation failed, for some series or for all. It is new if the one before did not fail so. */
  onFailure(rule: Rule, error: unknown, isNew: boolean): void;
  /** The rule's period is shorter than a series' step. Told of once. */
  onShortPeriod?(rule: Rule, path: string, stepSec: number): void;
}

/** One rule, and the alerts that it has pending or firing. */
export class Watch {
  /** By path. */
  readonly alerts = new Map<string, Alert>();
  private readonly pattern: Pattern | undefined;
  private readonly call: Expression | undefined;
  private lastFailure: string | undefined = undefined;
  private hasWarned = false;

  constructor(
    private readonly store: Store,
    readonly rule: Rule,
    private readonly observer: Observer,
    compileRegex?: CompileRegex,
  ) {
    const { pattern, call } = parseRulePath(rule.path, { limits: store.limits, compileRegex });
    this.pattern = pattern;
    this.call = call;
  }

  /** Never throws. It pauses after each `onAlert`, so it can be given up there. */
  *evaluate(nowMs: number): Work {
    const failures: unknown[] = [];
    try {
      const { store, rule, pattern, call } = this;
      const reader = new Reader(store, rule, Math.floor(nowMs / 1000));
      const matches = pattern ? yield* findMatches([store.root], pattern) : [];
      if (call && matches.length === 0) yield* this.evaluateCall(call, reader, nowMs);
      else yield* this.evaluateMatches(matches, reader, nowMs, failures);
    } catch (error) {
      failures.push(error);
    }
    const failure = failures.length > 0 ? String(failures[0]) : undefined;
    if (failure) this.observer.onFailure(this.rule, failures[0], failure !== this.lastFailure);
    this.lastFailure = failure;
  }

  /** Ends every alert, as the rule is going away. */
  endAll(nowMs: number): Work {
    return this.endAllBut(new Set(), nowMs);
  }

  warnOfStep(path: string, stepSec: number): void {
    if (!this.hasWarned) this.observer.onShortPeriod?.(this.rule, path, stepSec);
    this.hasWarned = true;
  }

  private *evaluateCall(call: Expression, reader: Reader, nowMs: number): Work {
    const kept = new Set<Alert | undefined>();
    for (const [name, { tags, reading }] of yield* readCall(this.store, reader, call)) {
      if (reading.longerStepSec) this.warnOfStep(name, reading.longerStepSec);
      kept.add(this.judge(name, () => tags, reading, nowMs));
      yield;
    }
    yield* this.endAllBut(kept, nowMs);
  }

  private *evaluateMatches(
    matches: readonly Match[],
    reader: Reader,
    nowMs: number,
    failures: unknown[],
  ): Work {
    const { rule, pattern } = this;
    const kept = new Set<Alert | undefined>();
    let hasMatch = false;
    for (const match of matches) {
      if (match.kind === 'level') continue;
      hasMatch = true;
      try {
        const reading = yield* reader.read(match);
        if (reading) kept.add(this.judgeMatch(match, reading, nowMs));
      } catch (error) {
        if (!(error instanceof RingtreeError)) throw error;
        failures[0] ??= error;
        // What cannot be read says nothing of whether the trouble is over.
        const path = match.level.pathTo(match.name);
        if (this.alerts.get(path)?.state === 'firing') {
          kept.add(this.judgeMatch(match, NO_READING, nowMs));
        }
      }
      yield;
    }
    if (!hasMatch && matches.length > 0) {
      const remedy = 'add the name of a metric, or ".*" for all that are stored there';
      const message = `${quote(rule.path)} matches levels but no metric; ${remedy}`;
      failures.push(new RingtreeError('ERR_INVALID_PATTERN', message));
    } else if (!hasMatch && pattern?.isPlain && rule.condition.type === 'noValue') {
      // A series that is named outright has no value when it does not exist, too.
      kept.add(this.judge(formatPath(parsePath(rule.path)), () => ({}), NO_READING, nowMs));
      yield;
    }
    yield* this.endAllBut(kept, nowMs);
  }

  private judgeMatch({ level, name }: Match, reading: Reading, nowMs: number): Alert | undefined {
    const { longerStepSec, value } = reading;
    if (longerStepSec && !this.hasWarned) this.warnOfStep(level.pathTo(name), longerStepSec);
    // The usual case, which need not print a path.
    if (this.alerts.size === 0 && !violates(this.rule.condition, value)) return undefined;
    return this.judge(level.pathTo(name), () => tagsOf(level, name), reading, nowMs);
  }

  /** Moves a series' alert on, and returns it if there still is one. */
  private judge(
    path: string,
    getTags: () => Tags,
    reading: Reading,
    nowMs: number,
  ): Alert | undefined {
    const { rule } = this;
    let alert = this.alerts.get(path);
    const isSilent = reading.value === null && alert?.state === 'firing';
    if (!isSilent && !violates(rule.condition, reading.value)) {
      if (reading.value === null && reading.isBlind) return alert;
      if (alert) this.end(alert, shownValue(reading), nowMs);
      return undefined;
    }
    if (!alert) this.alerts.set(path, (alert = new Alert(rule, path, getTags(), nowMs)));
    alert.value = shownValue(reading);
    if (alert.state === 'pending') {
      // Rounded, or a timer that is a millisecond early would cost a whole evaluation.
      if (Math.round(Math.max(0, nowMs - alert.sinceMs) / 1000) < rule.forSec) {
        this.observer.onPending?.(alert, false);
        return alert;
      }
      alert.state = 'firing';
      alert.sinceMs = nowMs;
    }
    alert.count++;
    alert.worst = worseOf(rule.condition, alert.worst, alert.value);
    this.observer.onAlert(alert, Math.floor(nowMs / 1000));
    return alert;
  }

  private *endAllBut(kept: ReadonlySet<Alert | undefined>, nowMs: number): Work {
    for (const alert of this.alerts.values()) {
      if (!kept.has(alert)) this.end(alert, null, nowMs);
      yield;
    }
  }

  end(alert: Alert, value: number | null, nowMs: number): void {
    this.alerts.delete(alert.path);
    if (alert.state === 'pending') {
      this.observer.onPending?.(alert, true);
      return;
    }
    alert.state = 'ok';
    alert.value = value;
    // The clock may have been set back.
    alert.endSec = Math.max(alert.sinceSec, Math.floor(nowMs / 1000));
    this.observer.onAlert(alert, alert.endSec);
  }
}
