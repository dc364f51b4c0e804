// The keys `alerts` and `notify`.
import { validateHeaderName, validateHeaderValue } from 'node:http';
import { z } from 'zod';
import { CONDITION_TYPES, createCondition, createRecovery } from '../alerting/condition.js';
import { checkEvery, checkPeriod, parseRulePath, type Rule } from '../alerting/rule.js';
import { quote } from '../base/errors.js';
import type { Limits } from '../base/limits.js';
import { RECEIVER_TYPES, type ReceiverSettings } from '../notify/receiver.js';
import { FUNCTIONS } from '../query/consolidation.js';
import { mismatch } from '../system/issues.js';
import { compileRegex } from '../system/regex.js';
import { choice, converted } from '../system/shapes.js';
import { at, mistake, section } from './sections.js';
import { delay, duration, plainObject } from './values.js';

const DEFAULT_EVERY_SEC = 10;
const DEFAULT_TIMEOUT_SEC = 10;
const MAX_TIMEOUT_SEC = 3600;

/** One number may stand for a list of one, and each may be in quotes. */
const numbers = converted('a list of numbers', (value) =>
  [value].flat().map((item) => {
    const number = typeof item === 'string' && item.trim() ? Number(item) : item;
    if (Number.isFinite(number)) return number as number;
    throw mistake(mismatch(item, 'a number'));
  }),
);

export const alertEntry = section({
  id: z.string().trim().nullish(),
  path: z.string().trim(),
  every: duration.nullish(),
  interval: duration.nullish(),
  period: z.string().trim().nullish(),
  func: choice(FUNCTIONS).nullish(),
  level: z.string().trim().nullish(),
  type: choice(CONDITION_TYPES),
  params: numbers.nullish(),
  recover: numbers.nullish(),
  for: delay.nullish(),
  'keep-firing-for': delay.nullish(),
  additional: plainObject.nullish(),
});

/** Its mistakes do not quote the value, which can hold a password. */
const url = converted('a URL', (value) => {
  const parsed = typeof value === 'string' && URL.canParse(value) ? new URL(value) : undefined;
  if (parsed && /^https?:$/.test(parsed.protocol) && hasReadableLogin(parsed)) return parsed.href;
  throw mistake('expected a URL such as "http://127.0.0.1:9093", with each % in a login as %25');
});

export const notifyEntry = section({
  type: choice(RECEIVER_TYPES),
  url,
  headers: z.record(z.string(), z.unknown()).nullish(),
  timeout: duration.nullish(),
});

type AlertEntry = z.infer<typeof alertEntry>;
type NotifyEntry = z.infer<typeof notifyEntry>;

export function buildRules(entries: readonly AlertEntry[], limits: Limits): Rule[] {
  const ids = new Set<string>();
  for (const [index, { id }] of entries.entries()) {
    at(['alerts', index, 'id'], () => {
      if (id && ids.has(id)) throw mistake(`${quote(id)} is given twice; choose another id`);
    });
    if (id) ids.add(id);
  }
  return entries.map((entry, index) =>
    ruleOf(entry, entry.id || makeId(entry, ids), index, limits),
  );
}

/** Made from what the rule says, so that it stays the same when other rules come and go. */
function makeId({ path, type, params }: AlertEntry, taken: Set<string>): string {
  const stem = [path, type, ...(params ?? [])].join(':');
  let id = stem;
  for (let count = 2; taken.has(id); count++) id = `${stem}:${count}`;
  taken.add(id);
  return id;
}

function ruleOf(entry: AlertEntry, id: string, index: number, limits: Limits): Rule {
  const key = <T>(name: string, build: () => T): T => at(['alerts', index, name], build);
  const { path, level, type, params, recover } = entry;
  const everySec = entry.every ?? DEFAULT_EVERY_SEC;
  const intervalSec = entry.interval ?? undefined;
  const period = entry.period ?? undefined;
  key('path', () => parseRulePath(path, { limits, compileRegex }));
  key('every', () => {
    checkEvery(everySec);
  });
  key('period', () => {
    const nowSec = Math.floor(Date.now() / 1000);
    if (period !== undefined) checkPeriod(period, intervalSec, limits, nowSec);
  });
  const condition = key('params', () =>
    createCondition(id, level ?? 'warning', type, params ?? []),
  );
  return {
    id,
    path,
    everySec,
    intervalSec,
    period,
    func: entry.func ?? 'avg',
    condition,
    forSec: entry.for ?? 0,
    recover: recover ? key('recover', () => createRecovery(condition, recover)) : undefined,
    keepFiringForSec: entry['keep-firing-for'] || undefined,
    additional: entry.additional ?? {},
  };
}

export function buildReceivers(entries: readonly NotifyEntry[]): ReceiverSettings[] {
  return entries.map(({ type, url, headers, timeout }, index) => ({
    type,
    url,
    headers: at(['notify', index, 'headers'], () => checkHeaders(headers ?? {})),
    timeoutSec: at(['notify', index, 'timeout'], () => {
      if (timeout && timeout > MAX_TIMEOUT_SEC) throw mistake(`${timeout} s is over an hour`);
      return timeout ?? DEFAULT_TIMEOUT_SEC;
    }),
  }));
}

function checkHeaders(headers: Record<string, unknown>): Record<string, string> {
  for (const [index, [name, value]] of Object.entries(headers).entries()) {
    try {
      validateHeaderName(name);
      validateHeaderValue(name, typeof value === 'string' ? value : '\n');
    } catch {
      throw mistake(`entry ${index + 1} must be a header's name, with one line of Latin-1 text`);
    }
  }
  return headers as Record<string, string>;
}

function hasReadableLogin({ username, password }: URL): boolean {
  try {
    decodeURIComponent(`${username}:${password}`);
    return true;
  } catch {
    return false;
  }
}
