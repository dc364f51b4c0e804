import { LimitError, type Limits } from '../../base/limits.js';
import { holdObjects } from '../../base/memory-meter.js';
import type { Work } from '../../base/work.js';
import { accountOf } from '../budget/account.js';
import { HttpError } from '../errors.js';
import type { Parameters } from '../parameters.js';
import { readRawBody } from '../raw-body.js';
import type { Body } from '../route.js';
import { toUtf8 } from '../text-body.js';

const AMPERSAND = 0x26;
const NAME = /^\s*(\w+)(?:\[\])?=/;
/** A parameter's name must end within this many bytes. */
const HEAD_BYTES = 256;
const PARTS_BETWEEN_PAUSES = 4096;
const ESCAPE_LENGTH = '%20'.length;
/** What a value takes on the heap beside its characters. */
const VALUE_BYTES = 32;

/** A request's parameters, from its URL and from its body. */
export class Form {
  private readonly values = new Map<string, string[]>();
  private valueCount = 0;

  constructor(
    /**
     * The body before it is decoded. A body that is too long to be a single parameter is truncated,
     * but to more than `limits.target`, so that it is still refused when it is read as a target.
     */
    readonly bodyText: string,
    private readonly limits: Limits,
  ) {}

  /** Returns every value of a parameter. An empty value counts as not given. */
  all(name: string): string[] {
    return this.values.get(name) ?? [];
  }

  /** Returns the last value of a parameter, trimmed. */
  one(name: string): string | undefined {
    return this.all(name).at(-1)?.trim();
  }

  isOn(name: string): boolean {
    return !['0', 'false', undefined].includes(this.one(name)?.toLowerCase());
  }

  /** Only the parameters with these names are kept. */
  *add(bytes: Buffer, names: readonly string[]): Work {
    for (let at = 0, end; at < bytes.length; at = end + 1) {
      end = bytes.indexOf(AMPERSAND, at);
      if (end < 0) end = bytes.length;
      const [head = '', name = ''] =
        NAME.exec(bytes.toString('latin1', at, Math.min(end, at + HEAD_BYTES))) ?? [];
      if (names.includes(name)) yield* this.addValue(name, bytes.subarray(at + head.length, end));
      yield;
    }
  }

  private *addValue(name: string, bytes: Buffer): Work {
    const { limits } = this;
    if (bytes.length > ESCAPE_LENGTH * limits.target) {
      throw LimitError.of(limits, 'target', `the parameter ${name} is too long`);
    }
    if (++this.valueCount > limits['json-values']) {
      throw LimitError.of(limits, 'json-values', 'the form has too many values');
    }
    holdObjects(VALUE_BYTES + 2 * bytes.length);
    const text = bytes.toString();
    if (!text.trim()) return;
    const value = yield* decode(text);
    if (!this.values.get(name)?.push(value)) this.values.set(name, [value]);
  }
}

/** Declares a form with these fields, which may come in the query string, in the body, or in both. */
export function formBody(fields: Parameters): Body<Form> {
  const names = Object.keys(fields);
  return {
    fields,
    async read(ctx, limits) {
      const chunks = await readRawBody(ctx, limits, 'json-body');
      return accountOf(ctx).run(parseForm(ctx.querystring, chunks, names, limits));
    },
  };
}

function* parseForm(
  queryString: string,
  chunks: readonly Buffer[],
  names: readonly string[],
  limits: Limits,
): Work<Form> {
  let bytes = yield* toUtf8(chunks);
  if (bytes.at(-1) === 0x0a || bytes.at(-1) === 0x0d) bytes = bytes.subarray(0, -1);
  const bodyText = bytes.toString('utf8', 0, limits.target + HEAD_BYTES);
  if (/^\s*(\{\s*"|--)/.test(bodyText)) {
    throw new HttpError(400, 'the body is not a form; send it as in target=a.b&from=-1h');
  }
  const form = new Form(bodyText, limits);
  yield* form.add(Buffer.from(queryString), names);
  yield* form.add(bytes, names);
  return form;
}

/** A percent sign that starts no escape stays, as people type those into `curl -d`. */
function* decode(text: string): Work<string> {
  const parts: string[] = [];
  let at = 0;
  for (const { 0: found, index } of text.matchAll(/\+|(?:%[\da-f]{2})+/gi)) {
    parts.push(text.slice(at, index), found === '+' ? ' ' : decodeEscapes(found));
    at = index + found.length;
    if (parts.length % PARTS_BETWEEN_PAUSES === 0) yield;
  }
  return parts.join('') + text.slice(at);
}

function decodeEscapes(escapes: string): string {
  try {
    return decodeURIComponent(escapes);
  } catch {
    throw new HttpError(400, 'a parameter is not UTF-8 once its %-escapes are read');
  }
}
