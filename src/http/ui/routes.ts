// The built-in page, and the routes that it needs beyond `/query` and `/api/alerts`.
import type { Middleware } from 'koa';
import { z } from 'zod';
import { isUnavailable, quote } from '../../base/errors.js';
import type { Work } from '../../base/work.js';
import type { Querier } from '../../query/querier.js';
import { PACKAGE } from '../../system/package.js';
import { converted, listOf, text } from '../../system/shapes.js';
import type { Entry, Found, Listing, Status, TargetPath } from '../../ui/answers.js';
import { HttpError } from '../errors.js';
import { EXAMPLE_FROM_SEC, EXAMPLE_PATH } from '../examples.js';
import { jsonBody } from '../json-body.js';
import { addPage, shipped } from '../pages.js';
import type { AppParts, Protocol } from '../protocol.js';
import type { Routes } from '../routes.js';
import { sendJson } from '../send-json.js';
import { writeFound, writeLevel } from './entries.js';
import { writeTargetPaths } from './target-paths.js';

const DEFAULT_LIMIT = 100;
/** A name that needs no escape in line protocol or in a shell. */
const PLAIN_NAME = /^\w[\w-]*$/;
const FILE_NAME = /^[a-z-]{1,64}\.(html|css|svg|js|txt)$/;
/** The build makes these files. The page's other files are served as they were written. */
const BUILT_FILE = /\.js$|^uplot/;

const LIMIT_PARAMETER = {
  description: `The most entries of a list: ${DEFAULT_LIMIT} by default, and limits.listed-series at most`,
  example: DEFAULT_LIMIT,
  shape: converted('a whole number above 0', parseLimit, z.int().min(1)),
};

const EXAMPLE_ROLL_UP: Entry = {
  kind: 'roll-up',
  name: 'cpu_load',
  path: 'fritz.cpu_load',
  count: 1,
};

export const ui: Protocol = {
  name: 'Page',
  description: 'The built-in page, and what it asks for',
  addRoutes,
};

function addRoutes(routes: Routes, parts: AppParts): void {
  const { querier } = parts;
  const capped = (limit = DEFAULT_LIMIT): number =>
    Math.min(limit, querier.limits['listed-series']);

  routes.beforeRouting.push(redirectBrowsersToPage);
  addPage(routes, '/ui', 'The built-in page', (name) => {
    if (!FILE_NAME.test(name)) return undefined;
    return shipped(`${BUILT_FILE.test(name) ? 'dist' : 'public'}/ui/${name}`);
  });

  routes.add(
    {
      method: 'GET',
      path: '/api/tree',
      access: 'read',
      summary: 'The series, roll-ups and levels in one level',
      parameters: {
        // A level's name may begin or end with a space.
        path: {
          description: "The level's path. By default, the root",
          example: 'fritz',
          keepsSpaces: true,
        },
        limit: LIMIT_PARAMETER,
      },
      answer: {
        series: {
          total: 1,
          entries: [{ kind: 'series', name: 'power', path: 'fritz.power', unit: 'W' }],
        },
        rollUps: { total: 1, entries: [EXAMPLE_ROLL_UP] },
        levels: {
          total: 1,
          entries: [{ kind: 'level', name: 'f0649', path: 'fritz.f0649', count: 0 }],
        },
      } satisfies Listing,
    },
    (ctx, { parameters: { path = '', limit } }) =>
      sendJson(ctx, (json) => writeLevel(querier, path, capped(limit), json)),
  );

  routes.add(
    {
      method: 'GET',
      path: '/api/find',
      access: 'read',
      summary: 'The series and roll-ups that a search finds',
      parameters: {
        text: {
          description: 'Words that a path must all have, or a pattern',
          example: 'fritz load',
        },
        limit: LIMIT_PARAMETER,
      },
      answer: { hasMore: false, entries: [EXAMPLE_ROLL_UP] } satisfies Found,
    },
    (ctx, { parameters }) =>
      sendJson(ctx, (json) =>
        writeFound(querier, parameters.text ?? '', capped(parameters.limit), json),
      ),
  );

  routes.add(
    {
      method: 'POST',
      path: '/api/paths',
      access: 'read',
      summary: 'The paths and patterns that targets read, each with the levels above it',
      body: jsonBody(z.object({ targets: listOf(text) }), {
        targets: [`scale(${EXAMPLE_PATH}, 2)`],
      }),
      answer: [{ path: EXAMPLE_PATH, levels: ['fritz', 'fritz.f0649'] }] satisfies TargetPath[],
    },
    (ctx, { body }) => sendJson(ctx, (json) => writeTargetPaths(querier, body.targets, json)),
  );

  routes.add(
    {
      method: 'GET',
      path: '/api/status',
      access: 'read',
      summary: 'Its clock, its series and rules, and the memory for series against its limit',
      answer: {
        version: '0.1.0',
        nowMs: EXAMPLE_FROM_SEC * 1000,
        series: 1,
        rules: 0,
        unmatchedRules: [],
        usedBytes: 12_756,
        limitBytes: 4_294_967_296,
        isInSite: false,
        declaredMetric: 'cpu_load',
      } satisfies Status,
    },
    (ctx) =>
      sendJson(ctx, function* (json) {
        json.raw(JSON.stringify(statusOf(parts, yield* countIfKnown(querier))));
      }),
  );
}

/** The page needs the rest of the status to show the series that are within reach. */
function* countIfKnown(querier: Querier): Work<number | undefined> {
  try {
    return yield* querier.countAllSeries();
  } catch (error) {
    if (isUnavailable(error)) return undefined;
    throw error;
  }
}

function statusOf({ querier, alerts, site }: AppParts, seriesCount: number | undefined): Status {
  const { ruleCount, unmatchedRules } = alerts.summarize();
  const { usedBytes, declaredMetrics } = querier.status();
  return {
    version: PACKAGE.version,
    nowMs: querier.clock(),
    series: seriesCount,
    rules: ruleCount,
    unmatchedRules: [...unmatchedRules],
    usedBytes,
    limitBytes: querier.limits.memory,
    isInSite: site !== undefined,
    // The page's example of a write uses this metric, because an undeclared one may be dropped.
    declaredMetric: declaredMetrics.find((name) => PLAIN_NAME.test(name)),
  };
}

/**
 * Grafana tests its token on `/`, so only a client that prefers HTML is redirected. This runs before
 * the guard, because a browser has no token until the page has asked the user for one.
 */
const redirectBrowsersToPage: Middleware = (ctx, next) => {
  const { method, path } = ctx.request;
  if (path === '/' && (method === 'GET' || method === 'HEAD')) {
    ctx.vary('Accept');
    if (ctx.accepts('json', 'html') === 'html') {
      ctx.redirect(`./ui/${ctx.search}`);
      return undefined;
    }
  }
  return next();
};

function parseLimit(value: unknown): number {
  if (typeof value === 'string' && /^[1-9]\d*$/.test(value)) return Number(value);
  throw new HttpError(400, `?limit= is ${quote(value)}; give a whole number above 0`);
}
