import Router, { type RouterMiddleware } from '@koa/router';
import type { Middleware } from 'koa';
import { Cancelled, waitForSlice } from '../system/pace.js';
import { CLIENT_LEFT, type Telemetry } from '../telemetry/telemetry.js';
import type { Budget } from './budget/budget.js';
import { HttpError } from './errors.js';
import type { Guard } from './guard.js';
import { readParameters, readQueryString, type Parameters } from './parameters.js';
import type { Handler, Method, Route } from './route.js';

const LITERAL_PATH = /^[\w/.-]+$/;

export interface Status {
  /** False while the data folder is being loaded, when any answer would be wrong. */
  readonly isReady: boolean;
  readonly isStopping: boolean;
}

/**
 * The only way to add a route. So every route is guarded, counts against the memory budget, and is
 * in the OpenAPI document.
 */
export class Routes {
  /** Every route, in the order in which they were added. */
  readonly declarations: Route[] = [];
  /** Runs for every request before it is routed, and so before the guard. It must reveal no data. */
  readonly beforeRouting: Middleware[] = [];
  private readonly router = new Router();
  /** The routes whose paths have no parameters, by their method and path. */
  private readonly literalRoutes = new Map<string, RouterMiddleware>();

  constructor(
    private readonly guard: Guard,
    private readonly telemetry: Telemetry,
    private readonly status: Status,
    private readonly budget: Budget,
  ) {}

  /**
   * @example
   * routes.add(
   *   { method: 'GET', path: '/api/now', access: 'read', summary: 'The time', answer: { nowMs: 0 } },
   *   (ctx) => {
   *     ctx.body = { nowMs: querier.clock() };
   *   },
   * );
   */
  add<const Declared extends Parameters, Value = undefined>(
    route: Route<Declared, Value>,
    handle: Handler<Declared, Value>,
  ): void {
    const checkAndHandle: RouterMiddleware = async (ctx) => {
      const early = route.body?.isReadLast ? readParameters(ctx, route.parameters) : undefined;
      const body = (route.body && (await route.body.read(ctx, this.budget.limits))) as Value;
      const parameters = early ?? readParameters(ctx, route.parameters);
      if (route.status !== undefined) ctx.response.status = route.status;
      const turn = route.access === 'public' ? undefined : waitForSlice();
      if (turn) await turn;
      await handle(ctx, { parameters, body });
    };
    this.declarations.push(route);
    for (const path of [route.path].flat()) {
      for (const method of [route.method].flat()) {
        const label = `${method} ${path}`;
        const serve = this.admit(label, route, checkAndHandle);
        const isLiteral = LITERAL_PATH.test(path) && !this.router.match(path, method).route;
        if (isLiteral) this.literalRoutes.set(label, serve);
        this.router[method.toLowerCase() as Lowercase<Method>](path, serve);
      }
    }
  }

  /** All that routes a request, in its order. */
  get middleware(): Middleware[] {
    const { router, literalRoutes } = this;
    // The fast path. The router tries each route's pattern, which takes a twentieth of a write's time.
    const routeLiteral: RouterMiddleware = (ctx, next): unknown => {
      const serve = literalRoutes.get(`${ctx.request.method} ${ctx.request.path}`);
      if (serve === undefined) return next();
      ctx.params = {};
      return serve(ctx, next);
    };
    const routing = [routeLiteral, router.routes(), router.allowedMethods()] as Middleware[];
    return [...this.beforeRouting, ...routing];
  }

  /** Checks access, keeps the request's account open until it ends, and counts it in the metrics. */
  private admit(
    label: string,
    { access, tokenParameter }: Pick<Route, 'access' | 'tokenParameter'>,
    handle: RouterMiddleware,
  ): RouterMiddleware {
    return async (ctx, next) => {
      const { req, res } = ctx;
      const startMs = performance.now();
      const account = this.budget.open(access === 'write' ? 'writes' : 'queries');
      ctx.state.account = account;
      const progress = { isHandled: false, isClosed: false };
      res.once('close', () => {
        const status = res.writableEnded ? res.statusCode : CLIENT_LEFT;
        this.telemetry.countRequest(label, status, performance.now() - startMs);
        progress.isClosed = true;
        if (progress.isHandled) account.close();
        // A write whose body has arrived completely is stored even if its client has left.
        else if (access !== 'write' || !req.readableEnded) account.abort(new Cancelled());
      });
      try {
        const urlToken = tokenParameter && readQueryString(ctx, tokenParameter);
        const checking = access === 'public' ? undefined : this.guard(req, access, urlToken);
        if (checking) await checking;
        if (!this.status.isReady) {
          throw new HttpError(503, 'Ringtree is starting; try again shortly');
        }
        // A client that sent `Expect: 100-continue` is asked for its body only after these checks.
        if (req.headers.expect !== undefined && req.httpVersion === '1.1') res.writeContinue();
        await handle(ctx, next);
      } catch (error) {
        account.close();
        throw error;
      }
      progress.isHandled = true;
      if (progress.isClosed) account.close();
      account.waitForClient('reader-timeout', () => {
        account.close();
        res.destroy();
      });
    };
  }
}
