import { z } from 'zod';
import type { SelectFreed } from '../../alerting/expected-series.js';
import { LimitError, type Limits } from '../../base/limits.js';
import { EXAMPLE_FROM_SEC } from '../examples.js';
import { jsonBody } from '../json-body.js';
import type { AppParts } from '../protocol.js';
import type { Routes } from '../routes.js';
import { seconds, selectors } from './requests.js';
import { selectPaths } from './select-paths.js';

/** How many of each unit make a second. */
const SMALLER_UNITS = { milliseconds: 1e3, microseconds: 1e6, nanoseconds: 1e9 };

/** cc-metric-store's routes that delete data. */
export function addFreeRoutes(routes: Routes, { appender, alerts }: AppParts): void {
  const readClockSec = (): number => Math.floor(appender.clock() / 1000);
  // The future is refused first, because a time in nanoseconds is too large to pass as `seconds`.
  const pastSeconds = z.preprocess((text) => {
    refuseFuture(appender.limits, Number(text), readClockSec());
    return text;
  }, seconds);

  routes.add(
    {
      method: 'POST',
      path: ['/api/free', '/api/:to/free'],
      access: 'admin',
      summary: 'Delete what is older than a time, beneath each selector',
      parameters: {
        to: {
          description: 'Seconds',
          example: EXAMPLE_FROM_SEC,
          shape: pastSeconds,
          required: true,
        },
      },
      body: jsonBody(selectors, [['fritz', 'f0649']]),
      answer: 'buffers freed: 0\n',
    },
    async (ctx, { parameters: { to: toSec }, body: chosen }) => {
      const nowSec = readClockSec();
      // An expired series is freed by any request that would have left nothing of it.
      const selectFreed: SelectFreed = (gone) => {
        const older = gone.filter(({ newestSec }) => toSec > newestSec || toSec >= nowSec);
        const paths = older.map(({ path }) => path);
        return selectPaths(paths, chosen);
      };
      const count = await appender.write((batch) =>
        alerts.freeing(batch.delete(chosen, toSec), selectFreed),
      );
      ctx.type = 'text/plain';
      ctx.body = `buffers freed: ${count}\n`;
    },
  );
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
