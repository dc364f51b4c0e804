import { createCondition, type Condition, type ConditionType } from '../alerting/condition.js';
import { quote, RingtreeError } from '../base/errors.js';
import type { OrString } from './metric-result.js';
import { uniqueId } from './unique-id.js';

/**
 * Which values violate. Many rules can share one.
 *
 * @example
 * new BasicCondition('danger', 'outRange', [-5, 5]);
 */
export class BasicCondition {
  readonly condition: Condition;

  constructor(level: string, type: OrString<ConditionType>, params: readonly number[] = []) {
    if (typeof level !== 'string') {
      const message = `the level ${quote(level)} is not a string; give one such as "danger"`;
      throw new RingtreeError('ERR_INVALID_ARGUMENT', message);
    }
    this.condition = createCondition(uniqueId(), level, type, params);
  }
}
