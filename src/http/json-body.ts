import { EventEmitter } from 'node:events';
import type { Context, Middleware } from 'koa';
import bodyParser from 'koa-bodyparser';
import type { ZodType } from 'zod';
import type { Limits } from '../base/limits.js';
import { holdObjects } from '../base/memory-meter.js';
import type { Work } from '../base/work.js';
import { describeIssue } from '../system/issues.js';
import { JSON_PIECE_BYTES, measureJson, parseJson } from '../system/json-reader.js';
import { accountOf } from './budget/account.js';
import { HttpError } from './errors.js';
import { readRawBody } from './raw-body.js';
import { toUtf8 } from './text-body.js';

const parseBody = bodyParser({ detectJSON: () => true, jsonLimit: `${JSON_PIECE_BYTES}b` });

/**
 * Parses a body as JSON whatever its `Content-Type`: `curl -d` sends a form's, some send none. The
 * body is unpacked, checked and counted against the budget before any of it is parsed.
 */
export function jsonBody(limits: Limits): Middleware {
  function* prepare(chunks: readonly Buffer[]): Work<Buffer> {
    const bytes = yield* toUtf8(chunks);
    yield* admitJson(bytes, limits);
    return bytes;
  }

  return async (ctx, next) => {
    const account = accountOf(ctx);
    const bytes = await account.run(prepare(await readRawBody(ctx, limits, 'json-body')));
    try {
      if (bytes.length <= JSON_PIECE_BYTES) await parseSmall(ctx, bytes);
      else ctx.request.body = await account.run(parseJson(bytes));
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
      throw new HttpError(400, `the body is not JSON: ${error.message}`);
    }
    await next();
  };
}

/** Checks a text against the limits, and waits until there is room for its values. */
export function* admitJson(bytes: Buffer, limits: Limits): Work {
  holdObjects(yield* measureJson(bytes, limits));
  yield;
}

/** Returns a body, or the part of one at `path`, if it has the shape. */
export function checkShape<T>(value: unknown, shape: ZodType<T>, path: PropertyKey[] = []): T {
  const result = shape.safeParse(value, { reportInput: true });
  if (result.success) return result.data;
  const issue = result.error.issues[0]!;
  throw new HttpError(400, describeIssue({ ...issue, path: [...path, ...issue.path] }, 'the body'));
}

/**
 * koa-bodyparser takes the body from the events of `ctx.req`, to which it listens before it returns.
 * So it is given the checked bytes through a stand-in. A whole stream would slow every small query.
 */
async function parseSmall({ request }: Context, bytes: Buffer): Promise<void> {
  const req = Object.assign(new EventEmitter(), { headers: {} });
  const parsing: unknown = parseBody({ req, request } as unknown as Context, () =>
    Promise.resolve(),
  );
  req.emit('data', bytes);
  req.emit('end');
  await parsing;
}
