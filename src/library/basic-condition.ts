import {
  createCondition,
  createRecovery,
  type Condition,
  type ConditionType,
} from '../alerting/condition.js';
import { quote, RingtreeError } from '../base/errors.js';
import { parseDuration } from '../base/time.js';
import type { OrString } from './metric-result.js';
import { uniqueId } from './unique-id.js';

export interface ConditionOptions {
  /** Like the parameters: the bounds past which a firing alert ends. */
  recover?: readonly number[];
  /** How long an alert goes on firing after the condition has stopped holding, such as `'5m'`. */
  keepFiringFor?: string;
}

/**
 * Which values violate. Many rules can share one.
 *
 * @example
 * new BasicCondition('danger', 'outRange', [-5, 5]);
 * new BasicCondition('danger', 'isAbove', [90], { recover: [85], keepFiringFor: '5m' });
 */
export class BasicCondition {
  readonly condition: Condition;
  readonly recover: readonly number[] | undefined;
  readonly keepFiringForSec: number | undefined;

  constructor(
    level: string,
    type: OrString<ConditionType>,
    params: readonly number[] = [],
    { recover, keepFiringFor }: ConditionOptions = {},
  ) {
    if (typeof level !== 'string') {
      const message = `the level ${quote(level)} is not a string; give one such as "danger"`;
      throw new RingtreeError('ERR_INVALID_ARGUMENT', message);
    }
    this.condition = createCondition(uniqueId(), level, type, params);
    this.recover = recover === undefined ? undefined : createRecovery(this.condition, recover);
    this.keepFiringForSec = keepFiringFor === undefined ? undefined : parseDuration(keepFiringFor);
  }
}
