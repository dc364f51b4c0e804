import { oneOf, quote, RingtreeError } from '../base/errors.js';

/** A zone of values, from the smaller end to the larger. Null is infinity. */
export type Area = readonly [from: number | null, to: number | null];

interface Kind {
  readonly paramCount: number;
  /** How far a value is inside the zones that violate. It violates when this is above 0. */
  excess(value: number, low: number, high: number): number;
  areas(low: number, high: number): Area[];
  words(low: number, high: number): string;
}

const KINDS = {
  isAbove: {
    paramCount: 1,
    excess: (value, limit) => value - limit,
    areas: (limit) => [[limit, null]],
    words: (limit) => `above ${limit}`,
  },
  isBelow: {
    paramCount: 1,
    excess: (value, limit) => limit - value,
    areas: (limit) => [[null, limit]],
    words: (limit) => `below ${limit}`,
  },
  isEqual: {
    paramCount: 1,
    excess: (value, wanted) => Number(value === wanted),
    areas: (wanted) => [[wanted, wanted]],
    words: (wanted) => `equal to ${wanted}`,
  },
  outRange: {
    paramCount: 2,
    excess: (value, low, high) => Math.max(low - value, value - high),
    areas: (low, high) => [
      [null, low],
      [high, null],
    ],
    words: (low, high) => `outside ${low} to ${high}`,
  },
  inRange: {
    paramCount: 2,
    excess: (value, low, high) => Math.min(value - low, high - value),
    areas: (low, high) => [[low, high]],
    words: (low, high) => `between ${low} and ${high}`,
  },
  noValue: { paramCount: 0, excess: () => 0, areas: () => [], words: () => 'without a value' },
} satisfies Record<string, Kind>;

export type ConditionType = keyof typeof KINDS;

export const CONDITION_TYPES = Object.keys(KINDS) as ConditionType[];

export interface Condition {
  /** The user's own word for how bad it is. */
  readonly level: string;
  readonly id: string;
  readonly type: ConditionType;
  /** The smaller first. */
  readonly params: readonly number[];
}

/** Refuses a wrong type or wrong parameters. The result is frozen, as every message shares it. */
export function createCondition(
  id: string,
  level: string,
  typeName: string,
  params: unknown,
): Condition {
  const type = oneOf('condition', typeName, CONDITION_TYPES);
  const { paramCount } = KINDS[type];
  const refuse = (found: string): never => {
    const wanted = ['no numbers', 'a list of one number', 'a list of two numbers'][paramCount]!;
    throw new RingtreeError('ERR_INVALID_ARGUMENT', `${type} takes ${wanted}, but found ${found}`);
  };
  const list: unknown[] = Array.isArray(params) ? params : refuse(quote(params));
  if (list.length !== paramCount) refuse(`a list of ${list.length}`);
  const numbers = Array.from(list, (param) =>
    Number.isFinite(param) ? (param as number) : refuse(quote(param)),
  );
  return Object.freeze({ level, id, type, params: Object.freeze(numbers.sort((a, b) => a - b)) });
}

/** Checks the bounds at which a firing alert ends. All that fires must still violate them. */
export function createRecovery(condition: Condition, recover: unknown): readonly number[] {
  const { type } = condition;
  if (type === 'isEqual' || type === 'noValue') {
    const message = `${type} has no bound to recover past; let the alert keep firing for a time`;
    throw new RingtreeError('ERR_INVALID_ARGUMENT', message);
  }
  const recovery = createCondition(condition.id, condition.level, type, recover);
  const isWider = areasOf(condition).every(([from, to], index) => {
    const [wideFrom, wideTo] = areasOf(recovery)[index]!;
    return (
      (wideFrom ?? -Infinity) <= (from ?? -Infinity) && (wideTo ?? Infinity) >= (to ?? Infinity)
    );
  });
  if (isWider) return recovery.params;
  throw new RingtreeError(
    'ERR_INVALID_ARGUMENT',
    `an alert that fires ${describeCondition(condition)} would end at once unless it is ` +
      `${describeCondition(recovery)}; give bounds on the safe side of those at which it fires`,
  );
}

export function violates(condition: Condition, value: number | null): boolean {
  return value === null ? condition.type === 'noValue' : excess(condition, value) > 0;
}

/** Of two values, the one that is further inside the zones that violate. */
export function worseOf(condition: Condition, a: number | null, b: number | null): number | null {
  if (a === null || b === null) return a ?? b;
  return excess(condition, b) > excess(condition, a) ? b : a;
}

/** The zones that violate. */
export function areasOf({ type, params: [low = NaN, high = NaN] }: Condition): Area[] {
  return KINDS[type].areas(low, high);
}

/** As in "above 450". */
export function describeCondition({ type, params: [low = NaN, high = NaN] }: Condition): string {
  return KINDS[type].words(low, high);
}

function excess({ type, params }: Condition, value: number): number {
  return KINDS[type].excess(value, params[0] ?? NaN, params[1] ?? NaN);
}
