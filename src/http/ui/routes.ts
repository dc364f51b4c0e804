import type { Context, Middleware } from 'koa';
import type { Monitor } from '../../alerting/monitor.js';
import { quote } from '../../base/errors.js';
import type { Querier } from '../../query/querier.js';
import { PACKAGE } from '../../system/package.js';
import { HttpError } from '../errors.js';
import { addPage, shipped } from '../pages.js';
import { parameter } from '../parameters.js';
import type { Routes } from '../routes.js';
import { sendJson } from '../send-json.js';
import { writeFound, writeLevel } from './entries.js';

const DEFAULT_LIMIT = 100;
/** Needs no escape in a line or in a shell. */
const PLAIN_NAME = /^\w[\w-]*$/;
const FILE_NAME = /^[a-z-]{1,64}\.(html|css|svg|js|txt)$/;
/** The build makes these. The page's other files are served as they were written. */
const BUILT_FILE = /\.js$|^uplot/;

/** The built-in page, and what it needs beyond Grafana's routes and the alerts'. */
export function addUiRoutes(routes: Routes, querier: Querier, monitor: Monitor): void {
  addPage(routes, '/ui', (name) => {
    if (!FILE_NAME.test(name)) return undefined;
    return shipped(`${BUILT_FILE.test(name) ? 'dist' : 'public'}/ui/${name}`);
  });

  routes.get('/api/tree', 'read', (ctx) =>
    sendJson(ctx, (json) => writeLevel(querier, pathOf(ctx), limitOf(ctx, querier), json)),
  );

  routes.get('/api/find', 'read', (ctx) => {
    const text = parameter(ctx, 'text') ?? '';
    return sendJson(ctx, (json) => writeFound(querier, text, limitOf(ctx, querier), json));
  });

  routes.get('/api/status', 'read', (ctx) => {
    const { seriesCount, usedBytes, declaredMetrics } = querier.status();
    ctx.body = {
      version: PACKAGE.version,
      nowMs: querier.clock(),
      series: seriesCount,
      rules: monitor.watches.size,
      unmatchedRules: monitor.unmatchedRules.map(({ id, path }) => ({ id, path })),
      usedBytes,
      limitBytes: querier.limits.memory,
      // For the page's example of a write, as any other metric may be dropped.
      declaredMetric: declaredMetrics.find((name) => PLAIN_NAME.test(name)),
    };
  });
}

/**
 * `/` is also what Grafana tests its token on, so only a client that prefers HTML is sent on. This
 * comes before the guard, as a browser has no token until the page has asked for one.
 */
export const sendBrowsersToPage: Middleware = async (ctx, next) => {
  if (ctx.path === '/' && (ctx.method === 'GET' || ctx.method === 'HEAD')) {
    ctx.vary('Accept');
    if (ctx.accepts('json', 'html') === 'html') {
      ctx.redirect(`./ui/${ctx.search}`);
      return;
    }
  }
  await next();
};

/** Not trimmed, as a level's name may end in a space. */
function pathOf(ctx: Context): string {
  return parameter(ctx, 'path') === undefined ? '' : String(ctx.query.path);
}

function limitOf(ctx: Context, { limits }: Querier): number {
  const text = parameter(ctx, 'limit') ?? String(DEFAULT_LIMIT);
  if (/^[1-9]\d*$/.test(text)) return Math.min(Number(text), limits['listed-series']);
  throw new HttpError(400, `?limit= is ${quote(text)}; give a whole number above 0`);
}
