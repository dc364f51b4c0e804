import { quote } from '../../base/errors.js';
import { TimeZone } from '../../base/time-zone.js';
import type { Period } from '../../base/time.js';
import { MOMENT_FORMS, parseGraphiteTime } from '../../query/expressions/moment.js';
import { parseIsoTime } from '../../system/iso-time.js';
import { HttpError } from '../errors.js';
import type { Form } from './form.js';

const ISO_ZONE = /:.*[z+-]/i;

/** Reads the parameter `tz`. */
export function timeZoneOf(form: Form, defaultZone: TimeZone): TimeZone {
  const name = form.one('tz');
  // As in `Etc/GMT+5`, a plus sign that is not escaped arrives as a space.
  return name === undefined ? defaultZone : TimeZone.named(name.replace(/ (?=\d)/, '+'));
}

/** Reads the parameters `from` and `until`. */
export function periodOf(
  form: Form,
  nowSec: number,
  defaultStartSec: number,
  zone: TimeZone,
): Period {
  const read = (name: string, defaultSec: number): number => {
    const text = form.one(name);
    if (text === undefined) return defaultSec;
    const timeSec = parseTime(text, nowSec, zone);
    if (!Number.isNaN(timeSec)) return timeSec;
    throw new HttpError(
      400,
      `${name} is ${quote(text)}, which is not a time; give ${MOMENT_FORMS}`,
    );
  };
  const period = { start: read('from', defaultStartSec), end: read('until', nowSec) };
  if (period.start <= period.end) return period;
  throw new HttpError(400, 'from is after until; swap them');
}

function parseTime(text: string, nowSec: number, zone: TimeZone): number {
  const isoSec = Math.floor(parseIsoTime(text) / 1000);
  if (Number.isNaN(isoSec)) return parseGraphiteTime(text, nowSec, zone);
  return ISO_ZONE.test(text) ? isoSec : zone.fromLocal(isoSec);
}
