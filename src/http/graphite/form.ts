import type { Context } from 'koa';
import { LimitError, type Limits } from '../../base/limits.js';
import { holdObjects } from '../../base/memory-meter.js';
import type { Work } from '../../base/work.js';
import { accountOf } from '../budget/account.js';
import { HttpError } from '../errors.js';
import { readRawBody } from '../raw-body.js';
import { toUtf8 } from '../text-body.js';

const AMPERSAND = 0x26;
const NAME = /^\s*(\w+)(?:\[\])?=/;
/** A name is looked for within so many bytes, as is a body's first character. */
const HEAD_BYTES = 256;
const PARTS_BETWEEN_PAUSES = 4096;
const ESCAPE_LENGTH = '%20'.length;
/** What a value takes on the heap beside its characters. */
const VALUE_BYTES = 32;

/** A request's parameters, from its URL and from its body. */
export class Form {
  private readonly values = new Map<string, string[]>();
  private valueCount = 0;

  constructor(private readonly limits: Limits) {}

  /** Empty ones count as not given. */
  all(name: string): string[] {
    return this.values.get(name) ?? [];
  }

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

/**
 * `body` is the body as text. It is cut where it is too long to be a single parameter, and is then
 * still past `limits.target`.
 */
export async function readForm(
  ctx: Context,
  names: readonly string[],
  limits: Limits,
): Promise<{ form: Form; body: string }> {
  function* parse(chunks: readonly Buffer[]): Work<{ form: Form; body: string }> {
    let bytes = yield* toUtf8(chunks);
    if (bytes.at(-1) === 0x0a || bytes.at(-1) === 0x0d) bytes = bytes.subarray(0, -1);
    const body = bytes.toString('utf8', 0, limits.target + HEAD_BYTES);
    if (/^\s*(\{\s*"|--)/.test(body)) {
      throw new HttpError(400, 'the body is not a form; send it as in target=a.b&from=-1h');
    }
    const form = new Form(limits);
    yield* form.add(Buffer.from(ctx.querystring), names);
    yield* form.add(bytes, names);
    return { form, body };
  }
  return accountOf(ctx).run(parse(await readRawBody(ctx, limits, 'json-body')));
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
