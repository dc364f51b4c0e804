import { isUnavailable, quote, RingtreeError } from '../base/errors.js';
import type { Period } from '../base/time.js';
import type { Work } from '../base/work.js';
import { formatPath, parsePath } from '../paths/path.js';
import type { Pattern } from '../paths/pattern.js';
import type { Tags } from '../paths/tags.js';
import type { TreeNode } from '../query/descriptions.js';
import type { Expression } from '../query/expressions/expression.js';
import type { Querier } from '../query/querier.js';
import type { CompileRegex } from '../query/regex.js';
import type { Path } from '../query/selectors.js';
import { Alert } from './alert.js';
import { CallInputs } from './call-inputs.js';
import { readCall } from './call-reading.js';
import { violates, worseOf } from './condition.js';
import { ExpectedSeries, type SelectFreed } from './expected-series.js';
import type { Observer } from './observer.js';
import { Reader, shownValue, type Reading } from './reading.js';
import { parseRulePath, type Rule } from './rule.js';
import type { Tick } from './ticker.js';
import { Window } from './window.js';

/** Long enough for slow collectors to have reported after a start. */
const UNMATCHED_AFTER_MS = 180_000;

/** A roll-up can have a whole cluster's series, and each alert's note lists its sources. */
const MAX_SOURCES = 100;
/** So many of a rule's series are asked for together. */
const BATCH_SERIES = 256;

const NO_READING: Reading = {
  value: null,
  isFloat: false,
  isBlind: false,
  isStale: false,
  sources: [],
  longerStepSec: undefined,
};

export interface WatchOptions {
  /** Without it, a rule with a regular expression is refused. */
  readonly compileRegex?: CompileRegex;
  /** Whether a series can leave the store without anyone having asked for that. */
  readonly seriesExpire?: boolean;
  /** The times in which no sample could be taken, the newest first. By default, the querier's. */
  readonly downtimes?: () => readonly Period[];
  /** Where some of a pattern's matches are out of reach, this finds those that can still be read. */
  readonly findInReach?: (pattern: string) => Work<TreeNode[]>;
}

/** What one evaluation has done so far. */
interface Round {
  readonly tick: Tick;
  /** The alerts that go on. */
  readonly kept: Set<Alert>;
  /** The expected paths that have been judged. */
  readonly seen: Set<string>;
  /** Whether it only finds out which series there are, and moves no alert on. */
  readonly isSurvey?: boolean;
  readonly failures: unknown[];
  /** Why some data was out of reach. An alert that was not judged then stays as it is. */
  unavailable?: RingtreeError;
}

/** One rule, and the alerts that it has pending or firing. */
export class Watch {
  /** By path. */
  readonly alerts = new Map<string, Alert>();
  /** Only for `noValue`, where series expire. */
  readonly expected: ExpectedSeries | undefined;
  /** Whether its path has matched no series for a few minutes. */
  isUnmatched = false;
  private readonly pattern: Pattern | undefined;
  private readonly call: Expression | undefined;
  /** On the monotonic clock. */
  private matchedMs: number | undefined = undefined;
  private lastFailure: string | undefined = undefined;
  private wasOutOfReach = false;
  private hasWarned = false;

  constructor(
    private readonly querier: Querier,
    readonly rule: Rule,
    private readonly observer: Observer,
    private readonly options: WatchOptions,
  ) {
    const { compileRegex, seriesExpire } = options;
    const { pattern, call } = parseRulePath(rule.path, { limits: querier.limits, compileRegex });
    this.pattern = pattern;
    this.call = call;
    const expectsData = seriesExpire && rule.condition.type === 'noValue';
    this.expected = expectsData ? new ExpectedSeries(querier) : undefined;
  }

  /** Never throws. It pauses after each `onAlert`, so it can be given up there. */
  *evaluate(tick: Tick): Work {
    const round = roundAt(tick);
    const isRead = yield* attempt(this.readAll(round), round);
    // Also after a failure, as a function can fail because its series has expired.
    const isChecked = yield* attempt(this.judgeExpired(round, isRead), round);
    if (round.unavailable) yield* this.pauseAllBut(round.kept);
    else if (isRead && isChecked) yield* this.endAllBut(round.kept, tick.nowMs);
    this.report(round);
  }

  /** Notes what a `noValue` rule matches, as a series may expire before the first evaluation. */
  *survey(tick: Tick): Work {
    if (!this.expected) return;
    try {
      yield* this.readAll({ ...roundAt(tick), isSurvey: true });
    } catch {
      // The first evaluation meets the same failure, and reports it.
    }
  }

  /** Takes an alert of an earlier run. */
  restore(alert: Alert): void {
    // After damage, an earlier episode can be without its end.
    const earlier = this.alerts.get(alert.path);
    if (earlier) this.end(earlier, null, alert.sinceMs);
    this.alerts.set(alert.path, alert);
    this.expected?.restore(alert);
  }

  /** Stops waiting for series that were freed. Returns whether it had waited for any. */
  *release(selectFreed: SelectFreed): Work<boolean> {
    const paths = this.expected ? yield* this.expected.release(selectFreed) : [];
    for (const path of paths) {
      const alert = this.alerts.get(path);
      if (alert) {
        alert.sources = this.expected!.get(path)?.sources;
        this.observer.onQuietChange?.(alert, false);
      }
      yield;
    }
    return paths.length > 0;
  }

  /** Ends every alert, as the rule is going away. */
  endAll(nowMs: number): Work {
    return this.endAllBut(new Set(), nowMs);
  }

  warnOfStep(path: string, stepSec: number): void {
    if (!this.hasWarned) this.observer.onShortPeriod?.(this.rule, path, stepSec);
    this.hasWarned = true;
  }

  private report({ failures, unavailable }: Round): void {
    const { observer, rule } = this;
    const failure = failures.length > 0 ? String(failures[0]) : undefined;
    if (failure) observer.onFailure(rule, failures[0], failure !== this.lastFailure);
    this.lastFailure = failure;
    if (unavailable) observer.onOutOfReach?.(rule, unavailable, !this.wasOutOfReach);
    else if (this.wasOutOfReach) observer.onBackInReach?.(rule);
    this.wasOutOfReach = unavailable !== undefined;
  }

  private *readAll(round: Round): Work {
    const { querier, rule, pattern, call } = this;
    const downtimes = this.options.downtimes?.() ?? querier.status().downtimes;
    const window = new Window(querier, rule, round.tick, downtimes);
    const reader = new Reader(querier, rule, window, this.expected ? MAX_SOURCES : 0);
    const matches = pattern ? yield* this.findMatches(round) : [];
    if (call && matches.length === 0) yield* this.evaluateCall(call, reader, round);
    else yield* this.evaluateMatches(matches, reader, round);
  }

  private *findMatches(round: Round): Work<TreeNode[]> {
    const { findInReach } = this.options;
    try {
      return yield* this.querier.findNodes({ pattern: this.rule.path });
    } catch (error) {
      // A call needs only the series of its arguments, and stays a call while others are away.
      if (isUnavailable(error) && this.call) return [];
      if (!isUnavailable(error) || !findInReach) throw error;
      round.unavailable = error;
      return yield* findInReach(this.rule.path);
    }
  }

  private *evaluateCall(call: Expression, reader: Reader, round: Round): Work {
    const { querier } = this;
    const inputs = yield* CallInputs.find(querier, call, reader.window.nowSec, reader.maxSources);
    this.noteMatch(!inputs.isEmpty, round);
    for (const [name, { tags, reading }] of yield* readCall(querier, reader, call, inputs)) {
      if (reading.longerStepSec) this.warnOfStep(name, reading.longerStepSec);
      this.judge(name, tags, reading, round);
      yield;
    }
  }

  private *evaluateMatches(matches: readonly TreeNode[], reader: Reader, round: Round): Work {
    const { rule, pattern } = this;
    const paths = matches.filter(({ kind }) => kind !== 'level').map(({ segments }) => segments);
    const hasMatch = paths.length > 0;
    if (!hasMatch && round.unavailable) return;
    this.noteMatch(hasMatch, round);
    for (let from = 0; from < paths.length; from += BATCH_SERIES) {
      try {
        yield* this.judgePaths(paths.slice(from, from + BATCH_SERIES), reader, round);
      } catch (error) {
        if (!isUnavailable(error)) throw error;
        round.unavailable ??= error;
      }
    }
    if (!hasMatch && matches.length > 0) {
      const remedy = 'add the name of a metric, or ".*" for all that are stored there';
      const message = `${quote(rule.path)} matches levels but no metric; ${remedy}`;
      round.failures.push(new RingtreeError('ERR_INVALID_PATTERN', message));
    } else if (!hasMatch && pattern?.isPlain && rule.condition.type === 'noValue') {
      // A series that is named outright has no value when it does not exist, too.
      const path = formatPath(parsePath(rule.path));
      this.judge(path, this.expected?.get(path)?.tags ?? {}, NO_READING, round);
      yield;
    }
  }

  /** A series that has expired has no value either. What is missing for another reason is let go. */
  private *judgeExpired(round: Round, isRead: boolean): Work {
    const { expected } = this;
    if (expected === undefined) return;
    const unseen: string[] = [];
    for (const path of expected.paths()) {
      if (!round.seen.has(path)) unseen.push(path);
      yield;
    }
    const expired = round.unavailable ? undefined : yield* expected.findExpired(unseen);
    for (const path of unseen) {
      yield;
      const { tags, sources } = expected.get(path)!;
      if (expired?.has(path)) {
        this.judge(path, tags, NO_READING, round);
      } else if (sources.length === 0 || (isRead && expired)) {
        expected.delete(path);
        const alert = this.alerts.get(path);
        if (alert) this.end(alert, null, round.tick.nowMs);
      }
    }
    yield;
  }

  private noteMatch(hasMatch: boolean, { tick: { monotonicMs }, isSurvey }: Round): void {
    if (isSurvey) return;
    if (hasMatch) this.matchedMs = monotonicMs;
    this.matchedMs ??= monotonicMs - this.rule.everySec * 1000;
    const isUnmatched = monotonicMs - this.matchedMs >= UNMATCHED_AFTER_MS;
    if (isUnmatched !== this.isUnmatched) this.observer.onUnmatched?.(this.rule, isUnmatched);
    this.isUnmatched = isUnmatched;
  }

  private *judgePaths(paths: readonly Path[], reader: Reader, round: Round): Work {
    for (const [index, { found, error }] of (yield* reader.read(paths)).entries()) {
      if (found) {
        const { series, reading } = found;
        if (reading.longerStepSec) this.warnOfStep(series.path, reading.longerStepSec);
        this.judge(series.path, series.tags, reading, round);
      } else if (isUnavailable(error)) {
        round.unavailable ??= error;
      } else if (error) {
        round.failures[0] ??= error;
        // What cannot be read says nothing of whether the trouble is over.
        const alert = this.alerts.get(formatPath(paths[index]!));
        if (alert?.state === 'firing') this.judge(alert.path, alert.tags, NO_READING, round);
      }
      yield;
    }
  }

  private judge(path: string, tags: Tags, reading: Reading, round: Round): void {
    if (this.expected) {
      this.expected.add(path, tags, reading.sources);
      round.seen.add(path);
    }
    if (round.isSurvey) return;
    const alert = this.advance(path, tags, reading, round.tick);
    if (alert) round.kept.add(alert);
  }

  /** Moves a series' alert on, and returns it if there still is one. */
  private advance(path: string, tags: Tags, reading: Reading, tick: Tick): Alert | undefined {
    const { rule } = this;
    const { nowMs, monotonicMs } = tick;
    let alert = this.alerts.get(path);
    if (reading.isStale) return alert;
    const isActive =
      alert?.state === 'firing'
        ? goesOnFiring(alert, reading.value, monotonicMs)
        : violates(rule.condition, reading.value);
    if (!isActive) {
      if (reading.value === null && reading.isBlind) return alert;
      if (alert) this.end(alert, shownValue(reading), nowMs);
      return undefined;
    }
    if (!alert) this.alerts.set(path, (alert = new Alert(rule, path, tags, nowMs)));
    alert.value = shownValue(reading);
    alert.sources = this.expected?.get(path)?.sources;
    if (alert.state === 'pending') {
      alert.heldMs += Math.max(0, monotonicMs - (alert.heldUntilMs ?? monotonicMs));
      alert.heldUntilMs = monotonicMs;
      // Rounded, or a timer that is a millisecond early would cost a whole evaluation.
      if (Math.round(alert.heldMs / 1000) < rule.forSec) {
        this.observer.onQuietChange?.(alert, false);
        return alert;
      }
      alert.state = 'firing';
      alert.sinceMs = nowMs;
    }
    alert.count++;
    if (alert.clearSinceMs === undefined) {
      alert.worst = worseOf(rule.condition, alert.worst, alert.value);
    }
    this.observer.onAlert(alert, Math.floor(nowMs / 1000));
    return alert;
  }

  /** Time in which an alert could not be judged counts neither for `for` nor for `keep-firing-for`. */
  private *pauseAllBut(judged: ReadonlySet<Alert>): Work {
    for (const alert of this.alerts.values()) {
      if (!judged.has(alert)) alert.heldUntilMs = alert.clearSinceMs = undefined;
      yield;
    }
    if (!this.isUnmatched) this.matchedMs = undefined;
  }

  private *endAllBut(kept: ReadonlySet<Alert>, nowMs: number): Work {
    for (const alert of this.alerts.values()) {
      if (!kept.has(alert)) this.end(alert, null, nowMs);
      yield;
    }
  }

  private end(alert: Alert, value: number | null, nowMs: number): void {
    this.alerts.delete(alert.path);
    if (alert.state === 'pending') {
      this.observer.onQuietChange?.(alert, true);
      return;
    }
    alert.state = 'ok';
    alert.value = value;
    alert.sources = undefined;
    // The clock may have been set back.
    alert.endSec = Math.max(alert.sinceSec, Math.floor(nowMs / 1000));
    this.observer.onAlert(alert, alert.endSec);
  }
}

function roundAt(tick: Tick): Round {
  return { tick, kept: new Set(), seen: new Set(), failures: [] };
}

/** Runs a part of an evaluation, and returns whether it came to its end. */
function* attempt(part: Work, round: Round): Work<boolean> {
  try {
    yield* part;
    return true;
  } catch (error) {
    if (isUnavailable(error)) round.unavailable ??= error;
    else round.failures.push(error);
    return false;
  }
}

/** Without a value, nothing says that the trouble is over. */
function goesOnFiring(alert: Alert, value: number | null, monotonicMs: number): boolean {
  const { condition, recover = condition.params, keepFiringForSec = 0 } = alert.rule;
  if (value === null || violates({ ...condition, params: recover }, value)) {
    alert.clearSinceMs = undefined;
    return true;
  }
  alert.clearSinceMs ??= monotonicMs;
  // Rounded, or a timer that is a millisecond early would cost a whole evaluation.
  return Math.round((monotonicMs - alert.clearSinceMs) / 1000) < keepFiringForSec;
}
