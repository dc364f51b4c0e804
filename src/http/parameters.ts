import type { Context } from 'koa';
import { HttpError } from './errors.js';

/** A parameter of the URL. An empty one counts as not given. */
export function parameter(ctx: Context, name: string): string | undefined {
  const value = ctx.querystring === '' ? undefined : ctx.query[name];
  if (Array.isArray(value)) throw new HttpError(400, `?${name}= is given twice; give it once`);
  return value?.trim() || undefined;
}
