import { isUtf8 } from 'node:buffer';
import type { IncomingMessage } from 'node:http';
import type { Middleware } from 'koa';
import bodyParser from 'koa-bodyparser';
import type { ZodType } from 'zod';
import type { Limits } from '../store/limits.js';
import { detectEncoding, type Encoding } from '../system/encoding.js';
import { describeIssue } from '../system/issues.js';
import { HttpError } from './errors.js';
import { bodyTooLarge, checkBodyHeaders } from './raw-body.js';

/** Parses a body as JSON whatever its `Content-Type`: `curl -d` sends a form's, some send none. */
export function jsonBody(limits: Limits): Middleware {
  const onerror = (error: Error & { status?: number }): never => {
    if (error.status === 413) throw bodyTooLarge(limits, 'json-body');
    throw new HttpError(400, `the body is not JSON: ${error.message}`);
  };
  const parserFor = (encoding: Encoding): Middleware =>
    bodyParser({ detectJSON: () => true, jsonLimit: `${limits['json-body']}b`, encoding, onerror });
  const parsers = {
    'utf-8': parserFor('utf-8'),
    'utf-16le': parserFor('utf-16le'),
    'utf-16be': parserFor('utf-16be'),
  };

  return async (ctx, next) => {
    const packed = checkBodyHeaders(ctx.req, limits, 'json-body');
    const first = await peek(ctx.req);
    const encoding = first && !packed ? detectEncoding(first) : 'utf-8';
    const chunks: Buffer[] = [];
    const keep = (chunk: Buffer): number => chunks.push(chunk);
    if (first === undefined) ctx.request.body = {};
    else if (encoding === 'utf-8' && !packed) ctx.req.on('data', keep);
    try {
      await parsers[encoding](ctx, () => Promise.resolve());
    } finally {
      ctx.req.off('data', keep);
    }
    // The parser turns bad bytes into U+FFFD, and a name with that would just match nothing.
    if (!isUtf8(Buffer.concat(chunks.splice(0)))) {
      throw new HttpError(400, 'the body is not UTF-8; send it in UTF-8 or UTF-16');
    }
    await next();
  };
}

/** Returns a body, or the part of one at `path`, if it has the shape. */
export function checkShape<T>(value: unknown, shape: ZodType<T>, path: PropertyKey[] = []): T {
  const result = shape.safeParse(value, { reportInput: true });
  if (result.success) return result.data;
  const issue = result.error.issues[0]!;
  throw new HttpError(400, describeIssue({ ...issue, path: [...path, ...issue.path] }, 'the body'));
}

/** The first bytes of a body, left in place for its reader. Nothing if the body is empty. */
function peek(request: IncomingMessage): Promise<Buffer | undefined> {
  return new Promise((resolve) => {
    const look = (): void => {
      request.off('readable', look).off('close', look);
      const first = (request.read() as Buffer | null) ?? undefined;
      if (first) request.unshift(first);
      resolve(first);
    };
    request.on('readable', look).on('close', look);
  });
}
