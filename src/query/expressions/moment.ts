// Graphite's ways to name a moment, in `from` and `until` and in the arguments of functions.
import type { TimeZone } from '../../base/time-zone.js';
import { floorTo } from '../../base/time.js';
import { parseInterval } from './interval.js';

const DAY_SEC = 86_400;
const MAX_TEXT_LENGTH = 100;
const MAX_TIME_SEC = 1e13;

const DAYS = new Map([
  ['yesterday', -1],
  ['', 0],
  ['today', 0],
  ['tomorrow', 1],
]);
const HOURS = new Map([
  ['midnight', 0],
  ['noon', 12],
  ['teatime', 16],
]);
const WEEKDAYS = ['sun', 'mon', 'tue', 'wed', 'thu', 'fri', 'sat'];
const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];

const DATE = /^((?:19|20)\d\d)(\d\d)(\d\d)$/;
const TIME_OF_DAY = /^(?:(midnight|noon|teatime)|(\d\d?)(?=[:ap])(?::([0-5]\d))?([ap]m)?)?(.*)$/s;

export const MOMENT_FORMS = 'seconds, "now", "-6h", "-5min" or "14:30_20260131"';

/** Returns whole seconds, or NaN if the text is not a time. */
export function parseGraphiteTime(text: string, nowSec: number, zone: TimeZone): number {
  if (text.length > MAX_TEXT_LENGTH) return NaN;
  // A plus sign that is not escaped arrives as a space.
  const [, base = '', offset] = /^([^+-]*)([+-].*)?$/s.exec(text.replace(/^now (?=\d)/i, 'now+'))!;
  const offsetSec = offset === undefined ? 0 : parseInterval(offset);
  const timeSec = parseBase(base.toLowerCase().replace(/[\s_,]/g, ''), nowSec, zone) + offsetSec;
  return Math.abs(timeSec) < MAX_TIME_SEC ? Math.floor(timeSec) : NaN;
}

function parseBase(text: string, nowSec: number, zone: TimeZone): number {
  if (text === '' || text === 'now') return nowSec;
  if (/^\d+(\.\d+)?$/.test(text) && !DATE.test(text)) return Number(text);
  const [, word = '', hourText = '0', minute = '0', half, day = ''] = TIME_OF_DAY.exec(text)!;
  let hour = HOURS.get(word) ?? Number(hourText);
  if (hour > (half ? 12 : 23)) return NaN;
  if (half) hour = (hour % 12) + (half === 'pm' ? 12 : 0);
  const daySec = parseDay(day, floorTo(zone.toLocal(nowSec), DAY_SEC));
  return Number.isNaN(daySec) ? NaN : zone.fromLocal(daySec + hour * 3600 + Number(minute) * 60);
}

/** Both the result and `todaySec` are midnights in local time. */
function parseDay(text: string, todaySec: number): number {
  if (DAYS.has(text)) return todaySec + DAYS.get(text)! * DAY_SEC;
  const date = DATE.exec(text)?.map(Number);
  if (date) return midnightOf(date[1]!, date[2]!, date[3]!);
  const [, month, day, year] = /^(\d\d?)\/(\d\d?)\/(\d\d|\d{4})$/.exec(text)?.map(Number) ?? [];
  if (year !== undefined) {
    return midnightOf(year < 100 ? year + (year < 70 ? 2000 : 1900) : year, month!, day!);
  }

  const today = new Date(todaySec * 1000);
  const [, name = '', dayOfMonth] = /^([a-z]{3})[a-z]*(\d\d?)?$/.exec(text) ?? [];
  if (dayOfMonth !== undefined) {
    return midnightOf(today.getUTCFullYear(), MONTHS.indexOf(name) + 1, Number(dayOfMonth));
  }
  if (!WEEKDAYS.includes(name)) return NaN;
  return todaySec - ((today.getUTCDay() + 7 - WEEKDAYS.indexOf(name)) % 7) * DAY_SEC;
}

/** NaN for a day that the month does not have. */
function midnightOf(year: number, month: number, day: number): number {
  const date = new Date(Date.UTC(year, month - 1, day));
  const exists = date.getUTCMonth() === month - 1 && date.getUTCDate() === day;
  return exists ? date.getTime() / 1000 : NaN;
}
