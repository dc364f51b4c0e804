import type { Context } from 'koa';
import { LimitError, type Limits } from '../../store/limits.js';
import type { Work } from '../../store/work.js';
import { detectEncoding } from '../../system/encoding.js';
import { Pacer } from '../../system/pace.js';
import { HttpError } from '../errors.js';
import type { Intake } from '../intake.js';
import { readRawBody } from '../raw-body.js';

/** A request's parameters, from its URL and from its body. */
export class Form {
  private readonly values = new Map<string, string[]>();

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

  *add(text: string, names: readonly string[]): Work {
    for (const [, name, value] of text.matchAll(/(?:^|&)\s*(\w+)(?:\[\])?=([^&]*)/g)) {
      if (names.includes(name!) && value!.trim()) this.addValue(name!, value!);
      yield;
    }
  }

  addRaw(name: string, value: string): void {
    if (!this.values.get(name)?.push(value)) this.values.set(name, [value]);
  }

  private addValue(name: string, value: string): void {
    const { limits } = this;
    if (value.length > 3 * limits.target) {
      throw LimitError.of(limits, 'target', `the parameter ${name} is too long`);
    }
    this.addRaw(name, decode(value));
  }
}

/** Only the parameters with these names are kept. */
export async function readForm(
  ctx: Context,
  names: readonly string[],
  limits: Limits,
  intake: Intake,
): Promise<{ form: Form; body: string }> {
  const share = intake.open();
  const chunks = await readRawBody(ctx.req, limits, share, 'json-body').finally(share.release);
  const body = toText(Buffer.concat(chunks));
  if (/^\s*(\{\s*"|--)/.test(body)) {
    throw new HttpError(400, 'the body is not a form; send it as in target=a.b&from=-1h');
  }
  const form = new Form(limits);
  const pacer = new Pacer(() => !ctx.writable);
  for (const text of [ctx.querystring, body]) await pacer.run(form.add(text, names));
  return { form, body };
}

function toText(bytes: Buffer): string {
  try {
    return new TextDecoder(detectEncoding(bytes), { fatal: true })
      .decode(bytes)
      .replace(/[\r\n]$/, '');
  } catch {
    throw new HttpError(400, 'the body is not UTF-8; send it in UTF-8 or UTF-16');
  }
}

/** A percent sign that starts no escape stays, as people type those into `curl -d`. */
function decode(text: string): string {
  try {
    return text.replaceAll('+', ' ').replace(/(%[\da-f]{2})+/gi, decodeURIComponent);
  } catch {
    throw new HttpError(400, 'a parameter is not UTF-8 once its %-escapes are read');
  }
}
