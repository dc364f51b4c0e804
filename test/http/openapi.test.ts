import { Validator } from '@seriousme/openapi-schema-validator';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect, it } from 'vitest';
import { resolveConfig } from '../../src/config/config.js';
import { startService } from '../../src/service.js';
import { serve, startApp } from '../support/app.js';
import { bearer, createKeys } from '../support/keys.js';
import { sendBody } from '../support/requests.js';
import { ready } from '../../src/base/work.js';
import { Admin } from '../../src/site/admin.js';
import { found, withMember } from '../../src/site/placement/roster.js';
import { createLog } from '../support/log.js';
import { createStore } from '../support/store.js';

/** The tests are made from the document, so it is fetched before any of them starts. */
async function fetchDocument() {
  const config = resolveConfig({ 'http-api': { address: '127.0.0.1:0' } });
  const service = await startService({ ...config, dataDir: undefined }, createLog().log);
  try {
    return await (await fetch(`${service.url}/openapi.json`)).json();
  } finally {
    await service.stop();
  }
}

/** A site's routes, over a roster in memory whose members all answer. */
function siteOfTwo() {
  const [a, b] = ['a', 'b'].map((name) => ({ name, folder: name, isLeaving: false }));
  let roster = withMember(found(a, { replicas: 1, depth: 2, schemes: {} }), b);
  return new Admin({
    siteName: 'ringtree',
    peers: { self: 'a', call: () => ready({ position: 1, newestPosition: 1, seriesCount: 1 }) },
    membership: { refresh: async () => roster, change: async (next) => (roster = next(roster)) },
    leadership: { leader: 'a' },
    log: createLog().log,
  });
}

const DOCUMENT = await fetchDocument();
const OPERATIONS = Object.entries(DOCUMENT.paths).flatMap(([path, methods]) =>
  Object.entries(methods).map(([method, operation]) => [method.toUpperCase(), path, operation]),
);

it('is valid OpenAPI, and has exactly the routes of the router', async () => {
  const { http, routes } = await startApp();
  expect(await new Validator().validate((await http.get('/openapi.json')).body)).toEqual({
    valid: true,
  });
  const documented = OPERATIONS.map(
    ([method, path]) => `${method} ${path.replace(/\{(\w+)\}/g, ':$1')}`,
  );
  expect(documented.sort()).toEqual(routes.sort());
});

it.each(OPERATIONS)(
  'the example of %s %s works with its scope, as documented',
  async (method, path, operation) => {
    const keys = createKeys();
    const { url, send, timeline } = await serve({
      ...createStore({ ...keys.config, metrics: { cpu_load: { frequency: 60 } } }),
      site: path.startsWith('/api/site') ? siteOfTwo() : undefined,
    });
    send('cpu_load,cluster=fritz,hostname=f0649 value=1.5 1700000400');
    const query = new URLSearchParams();
    for (const { name, in: place, example } of operation.parameters) {
      if (method === 'DELETE') timeline.events.set(example, {});
      if (place === 'path') path = path.replace(`{${name}}`, example);
      else if (example !== undefined) query.set(name, example);
    }
    const [scope] = operation.security[0]?.token ?? [];
    const headers = scope ? bearer(await keys.token([scope])) : {};
    const { example = '' } = Object.values(operation.requestBody?.content ?? {})[0] ?? {};
    const answer = await sendBody(
      method,
      `${url}${path.replace(/^\/\w+$/, '$&/')}?${query}`,
      example,
      headers,
    );

    const { description, content = {} } = operation.responses[answer.status];
    expect(description, answer.text).toBe('Done');
    for (const [type, { schema }] of Object.entries(content)) {
      expect(answer.type).toContain(type);
      const ajv = new Ajv2020({ allowUnionTypes: true });
      const body = type === 'application/json' ? JSON.parse(answer.text) : answer.text;
      expect(ajv.validate(schema, body), ajv.errorsText()).toBe(true);
    }
  },
);

it("every example of a request fits the schema that is made from the route's shape", () => {
  const ajv = new Ajv2020({ allowUnionTypes: true });
  for (const [method, path, { parameters, requestBody }] of OPERATIONS) {
    for (const { schema, example } of [
      ...parameters,
      ...Object.values(requestBody?.content ?? {}),
    ]) {
      expect(schema.type, `${method} ${path}`).toBeDefined();
      if (example === undefined) continue;
      expect(ajv.validate(schema, example), `${path}: ${ajv.errorsText()}`).toBe(true);
    }
  }
});

it.each([
  ['/query', { range: { from: 'now' } }],
  ['/query', { maxDataPoints: -1 }],
  ['/query', { targets: [{ hide: 'yes' }] }],
  ['/query', { targets: [{ target: 'a', payload: { aggregate: 'mode' } }] }],
  ['/query', { targets: [{ target: 'a', payload: { filters: [{ operator: '??' }] } }] }],
  ['/api/query', { queries: [{ host: 'f0649' }] }],
  ['/api/query', { from: 1.5 }],
])('the schema of %s refuses %j, as the route does', async (path, change) => {
  const { schema, example } = DOCUMENT.paths[path].post.requestBody.content['application/json'];
  const body = { ...example, ...change };
  expect(new Ajv2020({ allowUnionTypes: true }).validate(schema, body)).toBe(false);
  await (await startApp()).http.post(path).send(body).expect(400);
});

it('Swagger UI is served from local files', async () => {
  const { http } = await startApp();
  await http.get('/swagger').expect(302).expect('Location', './swagger/');
  const { text } = await http
    .get('/swagger/')
    .expect('Content-Security-Policy', /default-src 'self'/);
  const files = [...text.matchAll(/(?:src|href)="(?!data:)(.*?)"/g)].map(([, file]) => file);
  expect(files).toHaveLength(3);
  for (const file of files) await http.get(`/swagger/${file}`).expect(200);
  for (const file of ['..%2Fpackage.json', 'constructor'])
    await http.get(`/swagger/${file}`).expect(404);
});
