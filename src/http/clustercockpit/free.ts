import type { Context } from 'koa';
import type { AlertService } from '../../notify/alert-service.js';
import type { Durability } from '../../persistence/durability.js';
import { selectLevels, type Selector } from '../../query/selectors.js';
import type { Store } from '../../store/store.js';
import type { Work } from '../../store/work.js';
import { Pacer } from '../../system/pace.js';
import { checkShape, jsonBody } from '../json-body.js';
import { parameter } from '../parameters.js';
import type { Routes } from '../routes.js';
import { seconds, selectors } from './requests.js';

interface FreeParts {
  readonly store: Store;
  readonly durability: Durability;
  readonly alerts: AlertService;
}

/** cc-metric-store's routes that delete data. */
export function addFreeRoutes(routes: Routes, { store, durability }: FreeParts): void {
  const parseJson = jsonBody(store.limits);

  async function free(ctx: Context, to: string | undefined): Promise<void> {
    const toSec = checkShape(to, seconds, ['to']);
    const chosen = checkShape(ctx.request.body, selectors);
    durability.check();
    const count = await new Pacer().run(trimAll(store, chosen, toSec));
    await durability.commit();
    ctx.type = 'text/plain';
    ctx.body = `buffers freed: ${count}\n`;
  }
  routes.post('/api/free', 'admin', parseJson, (ctx) => free(ctx, parameter(ctx, 'to')));
  routes.post('/api/:to/free', 'admin', parseJson, (ctx) => free(ctx, ctx.params.to));
}

/** Returns how many series had something to delete. */
function* trimAll(store: Store, chosen: readonly Selector[], toSec: number): Work<number> {
  let count = 0;
  for (const selector of chosen) {
    for (const level of yield* selectLevels(store.root, selector)) {
      for (const series of level.allSeries()) {
        if (store.trim(series, toSec)) count++;
        yield;
      }
    }
    yield;
  }
  return count;
}
