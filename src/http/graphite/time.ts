import { quote } from '../../base/errors.js';
import { floorTo, type Period } from '../../base/time.js';
import { parseInterval } from '../../query/expressions/interval.js';
import { parseIsoTime } from '../../system/iso-time.js';
import { HttpError } from '../errors.js';
import type { Form } from './form.js';

const DAY_SEC = 86_400;
const MAX_TEXT_LENGTH = 100;
const DAYS = new Map([
  ['yesterday', -1],
  ['today', 0],
  ['midnight', 0],
  ['tomorrow', 1],
]);

/** Reads the parameters `from` and `until`. */
export function periodOf(form: Form, nowSec: number, defaultStartSec: number): Period {
  const read = (name: string, defaultSec: number): number => {
    const text = form.one(name);
    if (text === undefined) return defaultSec;
    const timeSec = text.length > MAX_TEXT_LENGTH ? NaN : parseTime(text, nowSec);
    if (Math.abs(timeSec) < 1e13) return Math.floor(timeSec);
    const forms = 'seconds, "now", "-6h", "-5min" or "14:30_20260131"';
    throw new HttpError(400, `${name} is ${quote(text)}, which is not a time; give ${forms}`);
  };
  const period = { start: read('from', defaultStartSec), end: read('until', nowSec) };
  if (period.start <= period.end) return period;
  throw new HttpError(400, 'from is after until; swap them');
}

/** Returns seconds, or NaN if the text is not a time. Dates are read as UTC. */
function parseTime(text: string, nowSec: number): number {
  const isoMs = parseIsoTime(text);
  if (!Number.isNaN(isoMs)) return isoMs / 1000;
  // A plus sign that is not escaped arrives as a space.
  const [, base = '', offset] = /^([^+-]*)([+-].*)?$/s.exec(text.replace(/^now (?=\d)/i, 'now+'))!;
  const offsetSec = offset === undefined ? 0 : parseInterval(offset);
  return parseBase(base.trim().toLowerCase(), nowSec) + offsetSec;
}

function parseBase(text: string, nowSec: number): number {
  if (text === '' || text === 'now') return nowSec;
  if (DAYS.has(text)) return floorTo(nowSec, DAY_SEC) + DAYS.get(text)! * DAY_SEC;
  const date = /^(?:(\d\d?):(\d\d)[_ ]?)?((?:19|20)\d\d)(\d\d)(\d\d)$/.exec(text);
  if (date === null) return /^\d+(\.\d+)?$/.test(text) ? Number(text) : NaN;
  const [, hour = '0', minute = '00', ...day] = date;
  return parseIsoTime(`${day.join('-')}T${hour.padStart(2, '0')}:${minute}`) / 1000;
}
