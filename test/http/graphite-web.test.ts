// Against answers that were recorded from graphite-web 1.1.8. The deliberate differences are in
// docs/functions.md.
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { FUNCTION_NAMES, GROUPS } from '../../src/query/expressions/table.js';
import { startApp } from '../support/app.js';

const read = (name) =>
  JSON.parse(readFileSync(new URL(`../fixtures/graphite/${name}.json`, import.meta.url), 'utf8'));
const { firstSec, from, until, series, requests } = read('cases');
const ANSWERS = read('answers');

/** Graphite orders a pattern's matches by their letters alone, where these give no other order. */
const ORDERING = /^(highest|lowest|sortByName|group\()/;

async function start(storage) {
  const schemes = Object.entries(series).map(([pattern, { step }]) => {
    return { pattern, retentions: `${step}s:1d`, storage };
  });
  const app = await startApp({ schemes });
  for (const [name, { step, values }] of Object.entries(series)) {
    values.forEach((value, n) => value === null || app.put(name, value, firstSec + n * step));
  }
  return app;
}

it('has a recorded answer for each request, and a request for each function', () => {
  expect(ANSWERS.map(({ target }) => target)).toEqual(requests.map(({ target }) => target));
  const isAsked = (name) => requests.some(({ target }) => target.startsWith(`${name}(`));
  expect(FUNCTION_NAMES.filter(isAsked)).toHaveLength(36);
  expect(FUNCTION_NAMES).toHaveLength(36 + GROUPS.Ringtree.length);
});

it.each([
  ['Double', 1e-12],
  ['Float', 2e-5],
])(
  'gives the names, times, values and nulls that it gives, from %s series',
  async (storage, error) => {
    const { http, query } = await start(storage);
    const near = (value) => ({
      value,
      // Graphite rounds `perSecond` to six decimals.
      asymmetricMatch: (found) =>
        found !== null && Math.abs(found - value) <= error * Math.max(Math.abs(value), 1) + 5e-7,
    });
    for (const { answer, ...request } of ANSWERS) {
      const { target, maxDataPoints } = request;
      // `constantLine` starts at `from` itself, which was a second earlier in the recording.
      const start = target.startsWith('constantLine') ? from - 1 : from;
      const { body } = await http.get('/graphite/render').query({ ...request, from: start, until });
      const order = (list) =>
        ORDERING.test(target) ? list : list.toSorted((a, b) => a.target.localeCompare(b.target));
      const expected = answer.map(({ name, start, step, values }) => ({
        target: name,
        datapoints: values
          .map((value, n) => [value === null ? null : near(value), start + n * step])
          // It adds an empty interval after the last.
          .filter(([value, time]) => value !== null || time <= until)
          .map(([value, time]) => [value, maxDataPoints ? expect.any(Number) : time]),
      }));
      expect.soft(order(body), target).toMatchObject(order(expected));

      const json = (await query(start, until, maxDataPoints ?? 1000, target)).body;
      const inSeconds = ({ target, datapoints }) => ({
        target,
        datapoints: datapoints.map(([value, timeMs]) => [value, timeMs / 1000]),
      });
      expect.soft(order(json.map(inSeconds)), `/query: ${target}`).toMatchObject(order(expected));
    }
  },
);
