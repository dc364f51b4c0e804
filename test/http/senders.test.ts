// The requests of everyday senders, as their sources make them.
import { describe, expect, it } from 'vitest';
import { resolveConfig } from '../../src/config/config.js';
import { queryBody, startApp } from '../support/app.js';
import { bearer, createKeys } from '../support/keys.js';
import { createStore, range, T0 } from '../support/store.js';

const FORM = { 'Content-Type': 'application/x-www-form-urlencoded' };

describe("InfluxDB's clients at their start", () => {
  it('get /ping and /health without a token', async () => {
    const { http, status } = await startApp(createKeys().config);
    await http.get('/ping').expect(204).expect('X-Influxdb-Version', '1.8.0');
    await http.head('/ping').expect(204);
    await http.get('/ping?verbose=true').expect(200, { version: '1.8.0' });
    expect((await http.get('/health').expect(200)).body.status).toBe('pass');
    status.isStopping = true;
    expect((await http.get('/health').expect(503)).body.status).toBe('fail');
  });

  it('create their database with a token that can only write, and find it listed', async () => {
    const keys = createKeys();
    const { http } = await startApp(keys.config);
    const login = bearer(await keys.token(['write']));
    const created = { results: [{ statement_id: 0 }] };
    const form = { q: 'CREATE DATABASE "tele\\"graf;"' };
    await http.post('/query').type('form').send(form).expect(401);
    await http.post('/query').set(login).type('form').send(form).expect(200, created);
    await http.post('/query?q=create+database+home;').set(login).expect(200, created);
    const { body } = await http.get('/query?db=own&q=SHOW DATABASES; show databases').set(login);
    const series = [
      { name: 'databases', columns: ['name'], values: [['tele"graf;'], ['home'], ['own']] },
    ];
    expect(body.results).toEqual([0, 1].map((id) => ({ statement_id: id, series })));
    // That token still reads nothing.
    await http.post('/query').set(login).type('form').send('{"targets":[]}').expect(403);
  });

  it('are told that a retention policy has no effect', async () => {
    const { http } = await startApp();
    const { body } = await http.post('/query?q=CREATE DATABASE a WITH DURATION 3d').expect(200);
    expect(body.results[0].messages[0].text).toMatch(/has no effect/);
  });

  it.each([
    'SELECT * FROM cpu',
    'SHOW DATABASES; DROP DATABASE a',
    "CREATE USER u WITH PASSWORD 'secret'",
  ])('are refused %s', async (q) => {
    const { http } = await startApp();
    const { body } = await http.post('/query').type('form').send({ db: 'a', q }).expect(400);
    expect(body.error).toMatch(/answers only SHOW DATABASES and CREATE DATABASE/);
    expect(body.error).not.toContain('secret');
  });

  it("leave Grafana's /query as it is, also with the type that curl declares", async () => {
    const { post, put } = await startApp();
    put('a', 1, T0);
    const response = await post('/query', JSON.stringify(queryBody(T0, T0, 9, 'a')), FORM);
    expect((await response.json())[0].datapoints).toEqual([[1, T0 * 1000]]);
    expect((await post('/query', '', FORM)).status).toBe(400);
  });

  it("give the token as p, on InfluxDB's routes alone", async () => {
    const keys = createKeys();
    const { http, paths } = await startApp(keys.config);
    const token = await keys.token();
    await http.post(`/write?db=a&u=any&p=${token}`).send('a value=1').expect(204);
    await http
      .post('/api/v2/write')
      .set('Authorization', `Token any:${token}`)
      .send('b value=1')
      .expect(204);
    await http.get(`/query?q=SHOW DATABASES&u=any&p=${token}`).expect(200);
    await http.post('/write?u=any&p=wrong').send('c value=1').expect(401);
    await http
      .post(`/write?p=${await keys.token(['read'])}`)
      .send('c value=1')
      .expect(403);
    await http.post(`/api/write?p=${token}`).send('c value=1').expect(401);
    await http.post(`/query?p=${token}`).send({ targets: [] }).expect(401);
    expect(paths()).toEqual(['a', 'b']);
  });
});

describe("a container's tags", () => {
  const labels = range(40, (n) => `org.example.label${n}=v${n}`);

  it('are all stored', () => {
    const { send, paths, open } = createStore();
    expect(send(`docker,host=h,${labels} usage=1,limit=2i`)).toMatchObject({
      stored: 2,
      badLines: 0,
    });
    expect(Object.keys(open(paths()[0]).tags)).toHaveLength(43);
  });

  it('are shortened where a value is too long for a segment, and stay apart', () => {
    const { send, paths, open } = createStore();
    const lines = ['a', 'b'].map(
      (end) => `docker,host=h,description=${'ü'.repeat(300)}${end} value=1`,
    );
    expect(send(lines.join('\n'))).toMatchObject({ stored: 2, badLines: 0 });
    expect(paths()).toHaveLength(2);
    expect(open(paths()[0]).tags.description).toMatch(/^ü{116}…[\da-f]{8}$/);
  });

  it('are left out by drop-tags', () => {
    const { send, paths } = createStore({ 'drop-tags': ['org.example.*', '{id,uid}'] });
    send(`docker,host=h,name=web,id=1,pid=2,org=x,${labels} usage=1`);
    expect(paths()).toEqual(['default.h.name=web.org=x.pid=2.docker_usage']);
    expect(() => resolveConfig({ 'drop-tags': ['{a'] })).toThrow(
      /drop-tags\[0\]: .* is not a pattern/,
    );
  });
});

it.each([
  ['fl.\\ oz.', 'domain=sensor.entity_id=e.fl\\. oz\\.'],
  ['°C', 'domain=sensor.entity_id=e.°C'],
  ['light.hall', 'light.domain=sensor.entity_id=e.hall'],
])("Home Assistant's measurement %s is stored at %s", (measurement, path) => {
  const { send, paths } = createStore();
  send(`${measurement},domain=sensor,entity_id=e friendly_name_str="E",value=2.5`);
  expect(paths()).toEqual([path]);
});
