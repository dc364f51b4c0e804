import { oneOf, quote, RingtreeError } from '../base/errors.js';
import { LimitError, type Limits } from '../base/limits.js';
import { holdObjects } from '../base/memory-meter.js';
import type { Work } from '../base/work.js';
import { normalizeName } from '../paths/path.js';
import { Pattern } from '../paths/pattern.js';
import { nodesOf } from '../query/expressions/naming.js';
import { matchNames, PATTERN_BYTES_PER_CHARACTER, trimTarget } from '../query/typed-patterns.js';
import type { Alert } from './alert.js';

/** What a filter takes on the heap, beside its patterns. */
const FILTER_BYTES = 1024;
const WORD = /^\s*@alerts(?=\s|$)/i;
/** A value may have spaces, as a variable's does, so only the next `key=` ends it. */
const NEXT_KEY = /(?<=\s)(?=[a-z]+\s*=)/i;

/** What each key is compared with. */
const FIELDS = {
  level: (alert) => alert.rule.condition.level,
  id: (alert) => alert.rule.id,
  path: (alert) => alert.path,
  state: (alert) => alert.state,
  cluster: (alert) => alert.tags.cluster ?? '',
  host: (alert) => alert.tags.host ?? '',
} satisfies Record<string, (alert: Alert) => string>;

type Key = keyof typeof FIELDS;

const KEYS = Object.keys(FIELDS) as Key[];

export type AlertFilter = (alert: Alert) => boolean;

export function isAlertsTarget(target: string): boolean {
  return WORD.test(target);
}

/** Reads `@alerts level=danger path=fritz.f0649.*`. Of a key given twice, either value will do. */
export function* parseAlertFilter(limits: Limits, query: string): Work<AlertFilter> {
  const text = normalizeName(trimTarget(limits, query.replace(WORD, '')));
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
  const filters = new Map<Key, AlertFilter[]>();
  for (const part of parts) {
    const equals = part.indexOf('=');
    if (equals < 0) {
      const isHalfTyped = [...KEYS, '@alerts'].some((key) => key.startsWith(part.toLowerCase()));
      if (isHalfTyped) return () => false;
      const message = `${quote(part)} is not a filter; write key=value with ${KEYS.join(', ')}`;
      throw new RingtreeError('ERR_INVALID_ARGUMENT', message);
    }
    const key = oneOf('filter', part.slice(0, equals), KEYS);
    const value = trimTarget(limits, part.slice(equals + 1))
      .replace(/(?<!\\),$/, '')
      .replace(/^(["'])(.*)\1$/s, '$2');
    filters.set(key, [...(filters.get(key) ?? []), yield* parseOne(limits, key, value)]);
  }
  const groups = [...filters.values()];
  return (alert) => groups.every((group) => group.some((filter) => filter(alert)));
}

function* parseOne(limits: Limits, key: Key, value: string): Work<AlertFilter> {
  if (key === 'path') {
    const pattern = yield* Pattern.parse(value, limits, 'glob');
    return (alert) => pattern?.covers(nodesOf(alert.path)) ?? false;
  }
  if (key === 'state' && value === 'pending') {
    const message = 'a pending alert is no episode; /api/alerts lists those';
    throw new RingtreeError('ERR_INVALID_ARGUMENT', message);
  }
  const matches = yield* matchNames(limits, value.includes(',') ? [value, `{${value}}`] : [value]);
  return (alert) => matches(normalizeName(FIELDS[key](alert)));
}
