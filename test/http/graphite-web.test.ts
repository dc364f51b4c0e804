// Against answers that were recorded from graphite-web 1.1.8. The deliberate differences are in
// docs/functions.md.
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { FUNCTION_LIST } from '../../src/http/graphite/functions.js';
import { findFunction } from '../../src/query/expressions/table.js';
import { startApp } from '../support/app.js';

const read = (name) =>
  JSON.parse(readFileSync(new URL(`../fixtures/graphite/${name}.json`, import.meta.url), 'utf8'));
const { firstSec, from, until, series, events, requests } = read('cases');
const ANSWERS = read('answers');
const PARAMETERS = read('functions');

/** Graphite orders a pattern's matches by their letters alone, where these give no other order. */
const ORDERING = /^(highest|lowest|mostDeviant|sortBy|timeStack|unique|group\()/;
const NOT_COMPARABLE = ['randomWalkFunction'];
/** `tags.test.ts` compares these, with series that have tags. */
const BY_TAGS = ['aliasByTags', 'groupByTags', 'seriesByTag'];

async function start(storage) {
  const schemes = Object.entries(series).map(([pattern, { step }]) => {
    return { pattern, retentions: `${step}s:1d`, storage };
  });
  const app = await startApp({ schemes }, { nowMs: (until + 3600) * 1000 });
  for (const [name, { step, values }] of Object.entries(series)) {
    values.forEach((value, n) => value === null || app.put(name, value, firstSec + n * step));
  }
  for (const event of events) await app.http.post('/graphite/events/').send(event).expect(200);
  return app;
}

it("has each of graphite-web's functions, with the same parameters", () => {
  for (const [name, parameters] of Object.entries(PARAMETERS)) {
    const own = FUNCTION_LIST[name]?.params.map((parameter) => parameter.name);
    expect.soft(own, name).toEqual(parameters);
  }
});

it('has a recorded answer for each request, and a request for each of those functions', () => {
  expect(ANSWERS).toEqual(requests.map((request) => ({ ...request, answer: expect.anything() })));
  const asked = new Set(requests.map(({ target }) => findFunction(target.split('(')[0])?.name));
  // `mapSeries` has no answer of its own, and is asked for within `reduceSeries`.
  asked.add(requests.some(({ target }) => target.includes('(mapSeries(')) && 'mapSeries');
  for (const name of BY_TAGS) asked.add(name);
  const names = Object.keys(PARAMETERS).flatMap((name) => findFunction(name)?.name ?? []);
  expect([...new Set(names)].filter((name) => !asked.has(name))).toEqual(NOT_COMPARABLE);
});

/** The recorded answers in groups that can share a request, which saves most of the tests' time. */
function inBatches(answers) {
  const batches = new Map();
  for (const entry of answers) {
    const {
      target,
      maxDataPoints,
      noNullPoints,
      tz,
      from: start = from,
      until: end = until,
    } = entry;
    const parameters = { maxDataPoints, noNullPoints, tz, from: start, until: end };
    // A stack goes on from one target of a request to the next.
    const key = JSON.stringify([parameters, target.includes('stacked(') && target]);
    if (!batches.has(key)) batches.set(key, { parameters, entries: [] });
    batches.get(key).entries.push(entry);
  }
  return batches.values();
}

/** `found` has the series of all of the entries, in their order. */
function expectAnswers(found, entries, error) {
  expect(found).toBeInstanceOf(Array);
  // Graphite rounds `perSecond` and some others to six decimals.
  const isNear = (value, recorded) =>
    value !== null &&
    recorded !== null &&
    Math.abs(value - recorded) <= error * Math.max(Math.abs(recorded), 1) + 5e-7;
  for (const { target, maxDataPoints, tz, answer } of entries) {
    const order = (list) =>
      ORDERING.test(target) ? list : list.toSorted((a, b) => a.name.localeCompare(b.name));
    const expected = order(answer).map(({ name, start, step, values }) => ({
      // `from` was a second earlier in the recording.
      name: name.replace(from - 1, from),
      points: values
        .map((value, n) => [value, start + n * step])
        // Some functions add a point after the range.
        .filter(([, time]) => tz || time <= until),
    }));
    const own = found
      .splice(0, answer.length)
      .map(({ target: name, datapoints }) => ({ name, datapoints }));
    const received = order(own).map(({ name, datapoints }, index) => ({
      name,
      points: datapoints.map(([value, time], n) => {
        const [recorded, recordedTime] = expected[index].points[n] ?? [];
        return [isNear(value, recorded) ? recorded : value, maxDataPoints ? recordedTime : time];
      }),
    }));
    // `toEqual` is too slow for so many points, so it only shows what differs.
    if (JSON.stringify(received) !== JSON.stringify(expected))
      expect(received, target).toEqual(expected);
  }
  expect(found).toEqual([]);
}

it.each([
  ['Double', 1e-12],
  ['Float', 2e-5],
])(
  'gives the names, times, values and nulls that it gives, from %s series',
  async (storage, error) => {
    const { http, query } = await start(storage);
    for (const { parameters, entries } of inBatches(ANSWERS.filter(({ format }) => !format))) {
      const targets = entries.map(({ target }) => target);
      const { body } = await http
        .post('/graphite/render')
        .query(parameters)
        .type('form')
        .send(String(new URLSearchParams(targets.map((target) => ['target', target]))));
      expectAnswers(body, entries, error);

      // The JSON protocol has neither of these, and one storage type shows that it works.
      if (parameters.tz || parameters.noNullPoints || storage === 'Float') continue;
      const json = await query(
        parameters.from,
        parameters.until,
        parameters.maxDataPoints ?? 1000,
        ...targets,
      );
      for (const { datapoints } of json.body) for (const point of datapoints) point[1] /= 1000;
      expectAnswers(json.body, entries, error);
    }
  },
);

it('gives the same CSV and raw text, but for the ".0" after a whole number', async () => {
  const { http } = await start('Float');
  for (const { answer, ...request } of ANSWERS.filter(({ format }) => format)) {
    const { text } = await http.get('/graphite/render').query({ from, until, ...request });
    expect(text).toBe(answer.replace(/\.0\b/g, ''));
  }
});
