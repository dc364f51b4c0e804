import type { Alert } from './alert.js';
import type { Rule } from './rule.js';

/** Who hears of a rule. None of these may throw. */
export interface Observer {
  /** An alert has fired, goes on firing, or has ended. Pending ones are not told of. */
  onAlert(alert: Alert, nowSec: number): void;
  /** An alert has changed in a way that is no news, or has gone without having fired. */
  onQuietChange?(alert: Alert, isGone: boolean): void;
  /** An evaluation failed, for some series or for all. It is new if the one before did not fail so. */
  onFailure(rule: Rule, error: unknown, isNew: boolean): void;
  /** An evaluation needed data that was out of reach. It is new if the one before did not. */
  onOutOfReach?(rule: Rule, error: unknown, isNew: boolean): void;
  onBackInReach?(rule: Rule): void;
  /** The rule's period is shorter than a series' step. Told of once. */
  onShortPeriod?(rule: Rule, path: string, stepSec: number): void;
  /** The rule has matched nothing for a few minutes, or matches again after that. */
  onUnmatched?(rule: Rule, isUnmatched: boolean): void;
}
