// The filters after a target's word, as in `@alerts level=danger path=fritz.f0649.*`.
import { oneOf, quote, RingtreeError } from '../../base/errors.js';
import { LimitError, type Limits } from '../../base/limits.js';
import { holdObjects } from '../../base/memory-meter.js';
import type { Work } from '../../base/work.js';
import { normalizeName } from '../../paths/path.js';
import { Pattern } from '../../paths/pattern.js';
import {
  allowBracketsInNames,
  matchNames,
  PATTERN_BYTES_PER_CHARACTER,
  trimTarget,
} from '../../query/typed-patterns.js';

/** What a filter takes on the heap, beside its patterns. */
const FILTER_BYTES = 1024;
/** A value may have spaces, as a variable's does, so only the next `key=` ends it. */
const NEXT_KEY = /(?<=\s)(?=[a-z]+\s*=)/i;

export type Test<Item> = (item: Item) => boolean;

/** Turns the value that is given for a key into a test. */
export type FilterKey<Item> = (value: string, limits: Limits) => Work<Test<Item>>;

export type FilterKeys<Item> = Readonly<Record<string, FilterKey<Item>>>;

/** An item must pass every key. Of a key that is given twice, either value will do. */
export function* parseFilter<Item>(
  limits: Limits,
  keys: FilterKeys<Item>,
  given: string,
): Work<Test<Item>> {
  const text = normalizeName(trimTarget(limits, given));
  holdObjects(FILTER_BYTES + PATTERN_BYTES_PER_CHARACTER * text.length);
  yield;
  const parts = text === '' ? [] : text.split(NEXT_KEY, limits.filters + 1);
  if (parts.length > limits.filters) {
    throw LimitError.of(
      limits,
      'filters',
      'there are too many filters; list values as in id={a,b}',
    );
  }
  const names = Object.keys(keys);
  const tests = new Map<string, Test<Item>[]>();
  for (const part of parts) {
    const equals = part.indexOf('=');
    if (equals < 0) {
      const isHalfTyped = names.some((name) => name.startsWith(part.toLowerCase()));
      if (isHalfTyped) return () => false;
      const message = `${quote(part)} is not a filter; write key=value with ${names.join(', ')}`;
      throw new RingtreeError('ERR_INVALID_ARGUMENT', message);
    }
    const name = oneOf('filter', part.slice(0, equals), names);
    const value = trimTarget(limits, part.slice(equals + 1))
      .replace(/(?<!\\),$/, '')
      .replace(/^(["'])(.*)\1$/s, '$2');
    tests.set(name, [...(tests.get(name) ?? []), yield* keys[name]!(value, limits)]);
  }
  const groups = [...tests.values()];
  return (item) => groups.every((group) => group.some((test) => test(item)));
}

/** A key whose value is a name, a pattern or a list of those. Any of an item's names may match. */
export function byName<Item>(
  namesOf: (item: Item) => string | readonly string[] | undefined,
): FilterKey<Item> {
  return function* (value, limits) {
    const values = value.includes(',') ? [value, `{${value}}`] : [value];
    const matches = yield* matchNames(limits, values);
    return (item) => {
      const names = namesOf(item) ?? '';
      return typeof names === 'string' ? matches(normalizeName(names)) : names.some(matches);
    };
  };
}

/** A key whose value is a pattern of paths. */
export function byPath<Item>(test: (item: Item, pattern: Pattern) => boolean): FilterKey<Item> {
  return function* (value, limits) {
    const pattern = yield* Pattern.parse(allowBracketsInNames(value), limits, 'glob');
    return (item) => pattern !== undefined && test(item, pattern);
  };
}
