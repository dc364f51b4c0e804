import Router, { type RouterMiddleware } from '@koa/router';
import type { Scope } from '../auth/tokens.js';
import { Cancelled } from '../system/pace.js';
import { CLIENT_LEFT, type Telemetry } from '../telemetry/telemetry.js';
import type { Budget } from './budget/budget.js';
import { HttpError } from './errors.js';
import type { Guard } from './guard.js';

/** The scope that a route needs. A public one must hold no data. */
export type Access = Scope | 'public';

export interface Status {
  /** False while the data folder is read, when any answer would be wrong. */
  readonly isReady: boolean;
  readonly isStopping: boolean;
}

type Paths = string | readonly string[];

/** The only way to add a route, so that none can be without its guard or outside the budget. */
export class Routes {
  readonly router = new Router();

  constructor(
    private readonly guard: Guard,
    private readonly telemetry: Telemetry,
    private readonly status: Status,
    private readonly budget: Budget,
  ) {}

  get(paths: Paths, access: Access, ...handlers: RouterMiddleware[]): void {
    for (const path of [paths].flat()) {
      this.router.get(path, this.entry(`GET ${path}`, access), ...handlers);
    }
  }

  post(paths: Paths, access: Access, ...handlers: RouterMiddleware[]): void {
    for (const path of [paths].flat()) {
      this.router.post(path, this.entry(`POST ${path}`, access), ...handlers);
    }
  }

  private entry(route: string, access: Access): RouterMiddleware {
    return async (ctx, next) => {
      const { req, res } = ctx;
      const startMs = performance.now();
      const account = this.budget.open(access === 'write' ? 'writes' : 'queries');
      ctx.state.account = account;
      const progress = { isHandled: false, isClosed: false };
      res.once('close', () => {
        const status = res.writableEnded ? res.statusCode : CLIENT_LEFT;
        this.telemetry.countRequest(route, status, performance.now() - startMs);
        progress.isClosed = true;
        if (progress.isHandled) account.close();
        // A write that has arrived whole goes on without its client.
        else if (access !== 'write' || !req.readableEnded) account.abort(new Cancelled());
      });
      try {
        if (access !== 'public') await this.guard(req, access);
        if (!this.status.isReady) {
          throw new HttpError(503, 'Ringtree is starting; try again shortly');
        }
        // A client that has asked is told only now to send its body.
        if (req.headers.expect !== undefined && req.httpVersion === '1.1') res.writeContinue();
        await next();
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
