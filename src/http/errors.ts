import { STATUS_CODES, type IncomingMessage } from 'node:http';
import type { Middleware } from 'koa';
import type { Counters } from '../base/counters.js';
import { quote, RingtreeError } from '../base/errors.js';
import { LimitError, type LimitKey } from '../base/limits.js';
import type { Logger } from '../system/log.js';
import { Cancelled, StreamPacer } from '../system/pace.js';

/** After these statuses, the same request may succeed later. */
const RETRY_STATUSES = [408, 429, 503];
const BODY_LIMITS: readonly LimitKey[] = ['write-body', 'json-body', 'json-values'];

/** A request that is wrong as HTTP, or whose answer has more to say than a message. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly details: object = {},
  ) {
    super(message);
  }
}

/** The one place where errors become answers. What is not meant for the client goes to the log. */
export function errorBoundary(counters: Counters, log: Logger): Middleware {
  return async (ctx, next) => {
    // Without this, a browser could take an answer that quotes a user's text for a page or a script.
    ctx.res.setHeader('X-Content-Type-Options', 'nosniff');
    try {
      await next();
      if (ctx.res.statusCode >= 400)
        throw unrouted(ctx.status, ctx.method, ctx.path, ctx.response.get('Allow'));
    } catch (error) {
      // The connection is closed, so that the client cannot take half an answer for a whole one.
      if (error instanceof Cancelled || ctx.headerSent) ctx.res.destroy();
      if (error instanceof Cancelled) return;
      if (error instanceof LimitError) counters.refused.add(error.limit);
      const { status, message, details } = toHttpError(error);
      const request = { method: ctx.method, path: ctx.path, status };
      if (status === 500) log.error({ ...request, err: error }, 'request failed');
      else log.debug({ ...request, reason: message }, 'request refused');
      drain(ctx.req);
      ctx.status = status;
      if (status === 401) ctx.set('WWW-Authenticate', 'Bearer');
      if (RETRY_STATUSES.includes(status)) ctx.set('Retry-After', '1');
      if (status === 408) ctx.set('Connection', 'close');
      // Grafana shows `message`. ClusterCockpit's clients read `error` and `status`.
      ctx.body = { message, error: message, status: STATUS_CODES[status], ...details };
    }
  };
}

/**
 * Discards the rest of a refused body, as closing while the client still sends would lose the answer.
 * It takes turns with other tasks, because Node reads up to 2 MB from each socket in each turn.
 */
function drain(request: IncomingMessage): void {
  const pacer = new StreamPacer();
  request.unpipe().on('data', () => {
    pacer.pauseIfDue(request);
  });
  request.resume();
}

function unrouted(status: number, method: string, path: string, allowed: string): HttpError {
  if (status === 404) return new HttpError(status, `there is no route ${quote(path)}`);
  return new HttpError(405, `${quote(path)} does not take ${method}; use ${allowed}`);
}

function toHttpError(error: unknown): HttpError {
  if (error instanceof HttpError) return error;
  if (!(error instanceof RingtreeError)) {
    return new HttpError(500, "an internal error occurred; Ringtree's log has the cause");
  }
  if (error.code === 'ERR_DISK' || error.code === 'ERR_UNAVAILABLE') {
    return new HttpError(503, error.message, { code: error.code });
  }
  const isBody = error instanceof LimitError && BODY_LIMITS.includes(error.limit);
  return new HttpError(isBody ? 413 : 400, error.message, { code: error.code });
}
