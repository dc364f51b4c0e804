import { isUtf8 } from 'node:buffer';
import { quote } from '../../base/errors.js';
import type { Limits } from '../../base/limits.js';
import { Refusal } from '../../base/refusal.js';
import { decodeName } from '../names.js';
import {
  BACKSLASH,
  COMMA,
  CR,
  DELETE,
  endOfLine,
  endsValue,
  EQUALS,
  HASH,
  LF,
  QUOTE,
  SPACE,
  TAB,
} from './bytes.js';
import type { TimeScanner } from './time-scanner.js';
import { unescapeString, type FieldType, type ValueScanner } from './value-scanner.js';

export interface Field {
  readonly key: string;
  readonly type: FieldType;
  /** NaN for a string, which only `textOf` decodes. */
  readonly value: number;
  /** Where the field's raw key lies: from the line's start or the last comma, to after the `=`. */
  readonly keyStart: number;
  readonly keyEnd: number;
  /** The raw value lies between `keyEnd` and this. */
  readonly valueEnd: number;
}

export interface Point {
  readonly measurement: string;
  readonly tags: ReadonlyMap<string, string>;
  readonly fields: readonly Field[];
  readonly timeSec: number | undefined;
}

/** `blank` is also a comment. */
export type Line = Point | Refusal | 'blank';

/** The fields of ClusterCockpit's messages that are not metrics. */
export const MESSAGE_FIELDS: ReadonlySet<string> = new Set(['event', 'log', 'control']);

/** The key of a line's first field, which follows the first space that is not escaped. */
const FIRST_FIELD = /(?<=[^\\ ]) +([^ =]*)/;
const MAX_TIME_LENGTH = 21;

/**
 * The slow path, which knows the whole grammar and words each mistake. It reads a line whose keys
 * are new, and any line that the fast path is not sure of. The bytes must end in a line feed.
 */
export class LineParser {
  /** Where the line after the last one parsed starts. */
  next = 0;
  private at = 0;
  /** The furthest that the line's line feed may be. */
  private stop = 0;

  constructor(
    private readonly bytes: Buffer,
    private readonly values: ValueScanner,
    private readonly times: TimeScanner,
    private readonly limits: Limits,
  ) {}

  parse(start: number): Line {
    const { bytes } = this;
    this.at = start;
    this.stop = start + this.limits.line;
    const refusal = this.findEnd() ? undefined : this.admitLongMessage(start);
    if (refusal) return refusal;
    // Files joined with `cat` have a byte-order mark at the start of each.
    if (bytes[start] === 0xef && bytes[start + 1] === 0xbb && bytes[start + 2] === 0xbf)
      this.at += 3;
    let first = this.at;
    while (bytes[first] === SPACE || bytes[first] === TAB) first++;
    if (bytes[first] === HASH || endOfLine(bytes, first) >= 0) return 'blank';
    this.skipSpaces();

    const measurement = this.readName('measurement');
    if (measurement instanceof Refusal) return measurement;
    const tags = this.readTags();
    if (tags instanceof Refusal) return tags;
    if (!this.skipSpaces()) return this.unexpected('a space and a field such as value=1');

    const fields: Field[] = [];
    do {
      const field = this.readField(fields.length === 0 ? start : this.at, fields.length === 0);
      if (field instanceof Refusal) return field;
      fields.push(field);
      // Only a message's own text may make a line long.
      if (this.next - this.at > this.limits.line + 2) return this.tooLong();
    } while (this.skip(COMMA));

    let timeSec = this.readTime();
    const message = fields[0]!;
    if (timeSec instanceof Refusal && fields.length === 1 && MESSAGE_FIELDS.has(message.key)) {
      fields[0] = this.readLooseText(message);
      timeSec = this.readTime();
    }
    return timeSec instanceof Refusal ? timeSec : { measurement, tags, fields, timeSec };
  }

  /** The text of a string field, without its quotes and escapes. */
  textOf({ keyEnd, valueEnd }: Field): Buffer {
    const raw = this.bytes.subarray(keyEnd, valueEnd);
    const isQuoted = raw[0] === QUOTE && this.values.scan(keyEnd, valueEnd) === valueEnd;
    return isQuoted ? unescapeString(raw.subarray(1, -1)) : raw;
  }

  /** A job's event holds the job's script, so a message has a higher limit than other lines. */
  private admitLongMessage(start: number): Refusal | undefined {
    const [, key = ''] = FIRST_FIELD.exec(this.bytes.toString('latin1', start, this.stop)) ?? [];
    if (!MESSAGE_FIELDS.has(key)) return this.tooLong();
    this.stop = start + this.limits['message-line'];
    if (!this.findEnd())
      return Refusal.overLimit(this.limits, 'message-line', 'the line is too long');
    this.stop = this.next;
    return undefined;
  }

  /** Some senders do not quote a message. Its text is then all up to the timestamp, if there is one. */
  private readLooseText(field: Pick<Field, 'key' | 'keyStart' | 'keyEnd'>): Field {
    const { bytes } = this;
    let end = this.next - 1;
    while (end > field.keyEnd && bytes[end - 1]! <= SPACE) end--;
    const tail = bytes.toString('latin1', Math.max(field.keyEnd, end - MAX_TIME_LENGTH), end);
    // A short number at the end is rather a part of the text.
    const timeStart = end - (/ \d{9,}$/.exec(tail)?.[0].length ?? 0);
    this.at = timeStart < end && this.times.scan(timeStart + 1) === end ? timeStart : end;
    return { ...field, type: 'string', value: NaN, valueEnd: this.at };
  }

  private readTags(): Map<string, string> | Refusal {
    const tags = new Map<string, string>();
    while (this.skip(COMMA)) {
      const key = this.readName('tag key');
      if (key instanceof Refusal) return key;
      if (!this.skip(EQUALS)) return this.unexpected(`"=" after the tag key ${quote(key)}`);
      const value = this.readName('tag value');
      if (value instanceof Refusal) return value;
      if (tags.has(key)) return syntax(`the tag ${quote(key)} is given twice`);
      tags.set(key, value);
    }
    return tags;
  }

  private readField(keyStart: number, isFirst: boolean): Field | Refusal {
    const { bytes, values } = this;
    const key = this.readName('field key');
    if (key instanceof Refusal) return key;
    if (!this.skip(EQUALS)) return this.unexpected(`"=" after the field key ${quote(key)}`);

    const keyEnd = this.at;
    const end = values.scan(keyEnd, Math.min(this.stop, bytes.length));
    if (end < 0 || !endsValue(bytes[end])) {
      if (isFirst && MESSAGE_FIELDS.has(key)) return this.readLooseText({ key, keyStart, keyEnd });
      // `next` is still the line after the opening quote, so one lost quote costs one line.
      if (bytes[keyEnd] === QUOTE) return syntax(`the string of ${quote(key)} is not closed`);
      return this.unexpected(
        `a value for ${quote(key)}: a finite number, a 64-bit integer, a boolean or a "string"`,
      );
    }
    this.at = end;
    if (end >= this.next && !this.findEnd()) return this.tooLong();
    const value = values.type === 'string' ? NaN : values.value;
    return { key, type: values.type, value, keyStart, keyEnd, valueEnd: end };
  }

  private readTime(): number | undefined | Refusal {
    if (endOfLine(this.bytes, this.at) >= 0) return undefined;
    const end = this.skipSpaces() ? this.times.scan(this.at) : -1;
    if (end >= 0 && endOfLine(this.bytes, end) >= 0) return this.times.timeSec;
    return this.unexpected('a timestamp, as a 64-bit integer, and then the end of the line');
  }

  /** A backslash escapes the delimiter after it, and is itself in front of anything else. */
  private readName(what: 'measurement' | 'tag key' | 'tag value' | 'field key'): string | Refusal {
    const { bytes } = this;
    const start = this.at;
    const endsAtEquals = what !== 'measurement';
    let end = start;
    let hasEscape = false;
    for (let byte = bytes[end]!; byte >= SPACE && byte !== DELETE; byte = bytes[++end]!) {
      if (byte !== COMMA && byte !== SPACE && !(byte === EQUALS && endsAtEquals)) continue;
      if (end === start || bytes[end - 1] !== BACKSLASH) break;
      hasEscape = true;
    }
    if (end === start) return this.unexpected(`a ${what}`);
    this.at = end;
    const name = decodeName(bytes, start, end);
    if (name.includes('\ufffd') && !isUtf8(bytes.subarray(start, end))) {
      return syntax(`the ${what} ${quote(name)} is not UTF-8; send the text in UTF-8 or UTF-16`);
    }
    return hasEscape ? name.replace(endsAtEquals ? /\\([, =])/g : /\\([, ])/g, '$1') : name;
  }

  /** Sets `next` from the position reached. Returns false if the line is over the limit. */
  private findEnd(): boolean {
    const end = this.bytes.indexOf(LF, this.at);
    this.next = end + 1;
    return (this.bytes[end - 1] === CR ? end - 1 : end) <= this.stop;
  }

  private skip(byte: number): boolean {
    if (this.bytes[this.at] !== byte) return false;
    this.at++;
    return true;
  }

  private skipSpaces(): boolean {
    const start = this.at;
    while (this.bytes[this.at] === SPACE) this.at++;
    return this.at > start;
  }

  private unexpected(expected: string): Refusal {
    const end = Math.min(this.next, this.at + 40);
    const rest = this.bytes.toString('utf8', this.at, end).trimEnd();
    return syntax(`expected ${expected}, but found ${rest ? quote(rest) : 'the end of the line'}`);
  }

  private tooLong(): Refusal {
    return Refusal.overLimit(this.limits, 'line', 'the line is too long');
  }
}

function syntax(message: string): Refusal {
  return new Refusal('syntax', message);
}
