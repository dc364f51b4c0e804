import type { Context } from 'koa';
import type { SelectFreed } from '../../alerting/expected-series.js';
import { LimitError, type Limits } from '../../base/limits.js';
import type { Appender } from '../../ingest/appender.js';
import type { AlertService } from '../../notify/alert-service.js';
import { checkShape, jsonBody } from '../json-body.js';
import { parameter } from '../parameters.js';
import type { Routes } from '../routes.js';
import { seconds, selectors } from './requests.js';
import { selectPaths } from './select-paths.js';

/** How many of each make a second. */
const SMALLER_UNITS = { milliseconds: 1e3, microseconds: 1e6, nanoseconds: 1e9 };

interface FreeParts {
  readonly appender: Appender;
  readonly alerts: AlertService;
}

/** cc-metric-store's routes that delete data. */
export function addFreeRoutes(routes: Routes, { appender, alerts }: FreeParts): void {
  const parseJson = jsonBody(appender.limits);

  async function free(ctx: Context, to: string | undefined): Promise<void> {
    const nowSec = Math.floor(appender.clock() / 1000);
    refuseFuture(appender.limits, Number(to), nowSec);
    const toSec = checkShape(to, seconds, ['to']);
    const chosen = checkShape(ctx.request.body, selectors);
    // An expired series is freed by any request that would have left nothing of it.
    const selectFreed: SelectFreed = (gone) => {
      const older = gone.filter(({ newestSec }) => toSec > newestSec || toSec >= nowSec);
      const paths = older.map(({ path }) => path);
      return selectPaths(paths, chosen);
    };
    const count = await appender.write((batch) =>
      alerts.monitor.freeing(batch.delete(chosen, toSec), selectFreed),
    );
    ctx.type = 'text/plain';
    ctx.body = `buffers freed: ${count}\n`;
  }
  routes.post('/api/free', 'admin', parseJson, (ctx) => free(ctx, parameter(ctx, 'to')));
  routes.post('/api/:to/free', 'admin', parseJson, (ctx) => free(ctx, ctx.params.to));
}

/** No sample is that far ahead, so such a time is a mistake, and would delete everything. */
function refuseFuture(limits: Limits, toSec: number, nowSec: number): void {
  const latestSec = nowSec + limits.future;
  if (!Number.isFinite(toSec) || toSec <= latestSec) return;
  // A time in a smaller unit is within a factor of ten of the clock's in that unit.
  const unit = Object.entries(SMALLER_UNITS).find(
    ([, perSecond]) => Math.abs(Math.log10(toSec / perSecond / nowSec)) < 1,
  );
  const cause = unit
    ? `it looks like ${unit[0]}, so give ${Math.floor(toSec / unit[1])} in seconds`
    : "give seconds since 1970, not milliseconds, and check the client's clock";
  const problem = `to is ${toSec - nowSec} s ahead of the clock, and nothing was deleted; ${cause}`;
  throw LimitError.of(limits, 'future', problem);
}
