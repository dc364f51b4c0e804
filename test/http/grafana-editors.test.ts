// Replays what the editors sent in a real Grafana 7.5.5, as it was recorded in the browser.
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { startApp } from '../support/app.js';
import { range } from '../support/store.js';

const read = (name) =>
  readFileSync(new URL(`../fixtures/grafana/${name}`, import.meta.url), 'utf8');
const { newestSec, requests, insertedFunctions } = JSON.parse(read('requests.json'));

/** The data that Grafana saw: the same samples for ten minutes, and an event on two hosts. */
async function start() {
  const metrics = { cpu_power: { frequency: 60, aggregation: 'sum' } };
  const file = { metrics, 'undeclared-metrics': 'store' };
  const app = await startApp(file, { nowMs: (newestSec + 1500) * 1000 });
  for (const timeSec of range(10, (n) => newestSec - 60 * (9 - n))) {
    app.send(read('samples.lp').replaceAll('\n', ` ${timeSec}\n`));
  }
  for (const host of ['a.example.org', 'web-1\\ (a)']) {
    const line = `repair,cluster=lab,hostname=${host} event="New fan" ${newestSec - 120}`;
    await app.http.post('/api/write').type('text').send(line).expect(200);
  }
  return app;
}

/** What a person sees of an answer's element: a choice, a line's name and last value, or an event. */
function shownOf(item) {
  if (typeof item === 'string') return item;
  const { target, datapoints, columns, rows } = item;
  if (datapoints) return [target, datapoints.findLast(([value]) => value !== null)[0]];
  if (rows) return rows.map((row) => row[columns.findIndex(({ text }) => text === 'host')]);
  return item.text ?? item.label ?? item.__text ?? item.tags;
}

it('each step in an editor shows what it should', async () => {
  const app = await start();
  for (const { editor, action, method, url, type, body, shown } of requests) {
    const answer = await fetch(app.url + url, {
      method,
      body,
      headers: type && { 'Content-Type': type },
    });
    const step = `${editor}: ${action}`;
    expect(answer.status, step).toBe(200);
    expect.soft((await answer.json()).map(shownOf), step).toEqual(shown);
  }
});

it("each function is taken as Graphite's editor inserted it", async () => {
  const form = new URLSearchParams({ from: '-1h', until: 'now', maxDataPoints: '20' });
  for (const target of insertedFunctions) form.append('target', target);
  const answer = await (await start()).post('/graphite/render', form);
  const body = await answer.json();
  expect(answer.status, body.message).toBe(200);
  expect(body.length).toBeGreaterThan(insertedFunctions.length);
});

it('no field with a value is optional before another, as the editor would move that up', async () => {
  const { body } = await (await startApp()).http.get('/graphite/functions').expect(200);
  expect(body.highest.params.slice(1)).toEqual([
    expect.objectContaining({ name: 'n', default: 1, required: true }),
    expect.not.objectContaining({ required: true }),
  ]);
  expect(body.highest.function).toContain('n=1');
});
