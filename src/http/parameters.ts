// The parameters in a request's path and query string.
import type { Context } from 'koa';
import type { ZodType } from 'zod';
import { checkShape } from './check-shape.js';
import { HttpError } from './errors.js';

export interface Parameter {
  readonly description: string;
  readonly example?: string | number;
  /** Checks and converts the parameter's text. Without a shape, the handler gets the text. */
  readonly shape?: ZodType;
  /** Whether a request without this parameter is refused. Set it for a parameter of the path. */
  readonly required?: boolean;
  /** Whether spaces at either end are part of the value. By default they are trimmed. */
  readonly keepsSpaces?: boolean;
}

export type Parameters = Readonly<Record<string, Parameter>>;

/** What a handler gets for each of the declared parameters. */
export type ParameterValues<Declared extends Parameters> = {
  readonly [Name in keyof Declared]:
    | (Declared[Name] extends { shape: ZodType<infer Value> } ? Value : string)
    | (Declared[Name] extends { required: true } ? never : undefined);
};

export function readParameters<Declared extends Parameters>(
  ctx: Context,
  declared: Declared | undefined,
): ParameterValues<Declared> {
  const inPath = ctx.params as Partial<Record<string, string>>;
  const values: Record<string, unknown> = {};
  for (const name in declared) {
    const { shape, required, keepsSpaces } = declared[name]!;
    const text = inPath[name] ?? readQueryString(ctx, name, keepsSpaces);
    if (text === undefined && !required) continue;
    if (text === undefined && !shape) throw new HttpError(400, `?${name}= is missing`);
    values[name] = shape ? checkShape(text, shape, [name]) : text;
  }
  return values as ParameterValues<Declared>;
}

/** A parameter that is empty, or has only spaces, counts as not given. */
export function readQueryString(
  ctx: Context,
  name: string,
  keepsSpaces = false,
): string | undefined {
  const value = ctx.request.querystring === '' ? undefined : ctx.query[name];
  if (Array.isArray(value)) throw new HttpError(400, `?${name}= is given twice; give it once`);
  const trimmed = value?.trim() || undefined;
  return trimmed && keepsSpaces ? value : trimmed;
}
