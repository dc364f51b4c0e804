// A line of Carbon's plaintext protocol: `path[;tag=value…] value timestamp`.
import { isUtf8 } from 'node:buffer';
import { quote } from '../../base/errors.js';
import { Refusal } from '../../base/refusal.js';
import { POWERS_OF_TEN } from '../../system/powers-of-ten.js';
import { guessUnit } from '../line-protocol/time-scanner.js';
import { parseName, type CarbonName } from './parse-name.js';

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const NOT_A_NUMBER = /^[+-]?nan$/i;
const INFINITY = /^[+-]?inf(?:inity)?$/i;
const WHOLE_TIMESTAMP = /\s(?:-1|\d{10}(?:\.\d*)?|\d{13}|\d{16}|\d{19})$/;

export interface CarbonPoint extends CarbonName {
  /** NaN where the sender has no value. */
  readonly value: number;
  /** Undefined for the present time. */
  readonly timeSec: number | undefined;
}

export function parseLine(bytes: Buffer): CarbonPoint | Refusal | 'blank' {
  // A byte-order mark counts as white space.
  const text = bytes.toString().trim();
  if (text === '') return 'blank';
  if (text.includes('\ufffd') && !isUtf8(bytes)) {
    return syntax(`the line ${quote(text)} is not UTF-8; send the text in UTF-8 or UTF-16`);
  }
  const words = text.split(/\s+/, 4);
  if (words.length !== 3) {
    return syntax(`expected a path, a value and a timestamp (-1 for now), not ${quote(text)}`);
  }
  const [path, valueText, timeText] = words as [string, string, string];
  const value = parseValue(valueText);
  if (value === undefined) {
    return syntax(`the value ${quote(valueText)} of ${quote(path)} is not a number such as 1.5`);
  }
  const timestamp = DECIMAL.test(timeText) ? Number(timeText) : NaN;
  if (!Number.isFinite(timestamp)) {
    const expected = 'expected seconds since 1970, or -1 for now';
    return syntax(`the timestamp of ${quote(path)} is ${quote(timeText)}; ${expected}`);
  }
  const name = parseName(path);
  if (name instanceof Refusal) return name;
  return { measurement: name.measurement, tags: name.tags, value, timeSec: toSeconds(timestamp) };
}

/** Whether a line that may have been cut off has lost nothing that counts. */
export function endsInWholeTimestamp(bytes: Buffer): boolean {
  return WHOLE_TIMESTAMP.test(bytes.toString().trimEnd());
}

function parseValue(text: string): number | undefined {
  if (DECIMAL.test(text)) return Number(text);
  if (NOT_A_NUMBER.test(text)) return NaN;
  if (INFINITY.test(text)) return text.startsWith('-') ? -Infinity : Infinity;
  return undefined;
}

/** As in line protocol, the size tells the unit. Returns nothing for the present time. */
export function toSeconds(timestamp: number): number | undefined {
  if (Math.trunc(timestamp) === -1) return undefined;
  return timestamp / POWERS_OF_TEN[guessUnit(timestamp).fractionDigits]!;
}

function syntax(message: string): Refusal {
  return new Refusal('syntax', message);
}
