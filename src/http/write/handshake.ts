// What InfluxDB's clients ask before they write: /ping, /health, and InfluxQL on /query.
import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import type { Context, Middleware } from 'koa';
import { HttpError } from '../errors.js';
import type { AppParts } from '../protocol.js';
import { readRawBody } from '../raw-body.js';
import type { Body } from '../route.js';
import type { Routes } from '../routes.js';
import { InfluxQl } from './influxql.js';

/** Clients choose their API by this. It is the first version that has `/api/v2/write` too. */
const VERSION = '1.8.0';
const VERSION_HEADERS = { 'X-Influxdb-Version': VERSION, 'X-Influxdb-Build': 'Ringtree' };

const HEALTHY = {
  name: 'ringtree',
  message: 'ready for queries and writes',
  status: 'pass',
  checks: [],
  version: VERSION,
};

const QUERY_PATH = /^\/query\/?$/i;
const FORM_START = /^\w+=/;
const MAX_FORM_BYTES = 8192;
/** How long a form's first bytes are waited for. No time-out applies before a request is routed. */
const PEEK_MS = 2000;

const FORM: Body<URLSearchParams> = {
  async read(ctx, limits) {
    const chunks = await readRawBody(ctx, limits, 'json-body');
    const length = chunks.reduce((sum, chunk) => sum + chunk.length, ctx.querystring.length);
    if (length > MAX_FORM_BYTES) {
      throw new HttpError(400, 'this InfluxQL is too long for SHOW DATABASES or CREATE DATABASE');
    }
    return new URLSearchParams(`${Buffer.concat(chunks).toString()}&${ctx.querystring}`);
  },
  fields: {
    q: { description: 'SHOW DATABASES or CREATE DATABASE', example: 'SHOW DATABASES' },
    db: { description: 'A name that SHOW DATABASES lists' },
  },
};

export function addHandshakeRoutes(routes: Routes, { appender, status }: AppParts): void {
  routes.add(
    {
      method: 'GET',
      path: '/ping',
      access: 'public',
      summary: "Whether it has started, for InfluxDB's clients",
      parameters: { verbose: { description: 'With true, the answer is 200 and has a body' } },
      status: 204,
    },
    (ctx, { parameters: { verbose = 'false' } }) => {
      ctx.set(VERSION_HEADERS);
      if (['0', 'false'].includes(verbose)) return;
      ctx.status = 200;
      ctx.body = { version: VERSION };
    },
  );

  routes.add(
    {
      method: 'GET',
      path: '/health',
      access: 'public',
      summary: "Whether it can write, for InfluxDB's clients",
      answer: HEALTHY,
    },
    (ctx) => {
      ctx.set(VERSION_HEADERS);
      if (status.isStopping || !appender.isWritable) {
        const details = { name: HEALTHY.name, status: 'fail' };
        throw new HttpError(503, 'Ringtree is stopping, or cannot write', details);
      }
      ctx.body = HEALTHY;
    },
  );

  const influxQl = new InfluxQl();
  routes.beforeRouting.push(routeInfluxQlAsGet);
  routes.add(
    {
      method: 'GET',
      path: '/query',
      access: 'write',
      tokenParameter: 'p',
      summary: "The InfluxQL of a sender's start. A POST with q is taken the same way",
      body: FORM,
      answer: { results: [{ statement_id: 0 }] },
    },
    (ctx, { body: form }) => {
      const query = form.get('q')?.trim();
      if (!query) throw new HttpError(400, "?q= is missing; for Grafana's query, POST its JSON");
      ctx.set(VERSION_HEADERS);
      ctx.body = { results: influxQl.run(query, form.get('db')?.trim()) };
    },
  );
}

/** `POST /query` is Grafana's, and needs another scope. So InfluxQL is told from it before the guard. */
const routeInfluxQlAsGet: Middleware = (ctx, next) => {
  const isShared = ctx.request.method === 'POST' && QUERY_PATH.test(ctx.request.path);
  return isShared ? changeMethodOfInfluxQl(ctx).then(next) : next();
};

async function changeMethodOfInfluxQl(ctx: Context): Promise<void> {
  if (ctx.query.q !== undefined || (await hasForm(ctx))) ctx.method = 'GET';
}

/** The type alone does not tell, because `curl -d` declares a form for JSON too. */
async function hasForm(ctx: Context): Promise<boolean> {
  const { length } = ctx.request;
  const mayBeForm = ctx.is('urlencoded') && length > 0 && length <= MAX_FORM_BYTES;
  return Boolean(mayBeForm) && !ctx.get('Expect') && FORM_START.test(await peek(ctx.req));
}

/** The first bytes of a body, which stay there to be read. */
async function peek(request: IncomingMessage): Promise<string> {
  try {
    await once(request, 'readable', { signal: AbortSignal.timeout(PEEK_MS) });
  } catch {
    return '';
  }
  const bytes = request.read() as Buffer | null;
  if (bytes === null) return '';
  request.unshift(bytes);
  return bytes.toString('latin1');
}
