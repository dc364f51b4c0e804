import { EventEmitter } from 'node:events';
import type { Context } from 'koa';
import bodyParser from 'koa-bodyparser';
import type { ZodType } from 'zod';
import type { Limits } from '../base/limits.js';
import { holdObjects } from '../base/memory-meter.js';
import type { Work } from '../base/work.js';
import { JSON_PIECE_BYTES, measureJson, parseJson } from '../system/json-reader.js';
import { accountOf } from './budget/account.js';
import { checkShape } from './check-shape.js';
import { HttpError } from './errors.js';
import { readRawBody } from './raw-body.js';
import type { Body } from './route.js';
import { toUtf8 } from './text-body.js';

const parseBody = bodyParser({ detectJSON: () => true, jsonLimit: `${JSON_PIECE_BYTES}b` });

/** Declares a JSON body that must have the shape. The example is shown in OpenAPI, and is tested. */
export function jsonBody<Value>(shape: ZodType<Value>, example: unknown): Body<Value> {
  return {
    read: (ctx, limits) => readJson(ctx, limits, shape),
    content: { mediaType: 'application/json', shape, example },
  };
}

/**
 * Parses a body as JSON whatever its `Content-Type`, because `curl -d` declares a form and some
 * clients declare nothing. The body is unpacked and counted against the budget before it is parsed.
 */
async function readJson<Value>(
  ctx: Context,
  limits: Limits,
  shape: ZodType<Value>,
): Promise<Value> {
  const account = accountOf(ctx);
  const bytes = await account.run(prepare(await readRawBody(ctx, limits, 'json-body'), limits));
  try {
    if (bytes.length <= JSON_PIECE_BYTES) await parseSmall(ctx, bytes);
    else ctx.request.body = await account.run(parseJson(bytes));
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    throw new HttpError(400, `the body is not JSON: ${error.message}`);
  }
  return checkShape(ctx.request.body, shape);
}

function* prepare(chunks: readonly Buffer[], limits: Limits): Work<Buffer> {
  const bytes = yield* toUtf8(chunks);
  yield* admitJson(bytes, limits);
  return bytes;
}

/** Checks a JSON text against the limits, and waits until the budget has room for its values. */
export function* admitJson(bytes: Buffer, limits: Limits): Work {
  holdObjects(yield* measureJson(bytes, limits));
  yield;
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
