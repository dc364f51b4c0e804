// The routes that read each of a list of metrics beneath each of a list of selectors.
import type { Work } from '../../base/work.js';
import { countRows } from '../../query/consolidation.js';
import type { Querier } from '../../query/querier.js';
import type { JsonWriter } from '../../system/json-writer.js';
import { jsonBody } from '../json-body.js';
import type { Route } from '../route.js';
import type { Routes } from '../routes.js';
import { sendJson } from '../send-json.js';
import { headOf, statisticsOf, writeWithData } from './entries.js';
import { EntryReader, type Entry, type Samples } from './reader.js';
import { checkRange, EXAMPLE_RANGE, seconds, selectorRequest } from './requests.js';

export function addSelectorRoutes(routes: Routes, querier: Querier): void {
  function add(
    route: Pick<Route, 'path' | 'summary' | 'answer'>,
    writeEntry: (samples: Samples, json: JsonWriter) => Work,
  ): void {
    routes.add(
      {
        ...route,
        method: 'POST',
        access: 'read',
        parameters: {
          from: {
            description: 'Seconds',
            example: EXAMPLE_RANGE.from,
            shape: seconds,
            required: true,
          },
          to: {
            description: 'Seconds, not included',
            example: EXAMPLE_RANGE.to,
            shape: seconds,
            required: true,
          },
        },
        body: jsonBody(selectorRequest, {
          selectors: [['fritz', ['f0649', 'f0650']]],
          metrics: ['cpu_load'],
        }),
      },
      (ctx, { parameters, body: { selectors, metrics } }) => {
        const range = checkRange(parameters);
        function* entries(): Generator<Entry, void, undefined> {
          for (const levels of selectors)
            for (const metric of metrics) yield { levels, metric, range };
        }
        const reader = new EntryReader(querier, entries());
        return sendJson(ctx, (json) =>
          json.array(selectors, () =>
            json.object(metrics, function* () {
              const entry = yield* reader.read();
              if (typeof entry === 'string') json.raw(JSON.stringify({ error: entry }));
              else yield* writeEntry(entry, json);
            }),
          ),
        );
      },
    );
  }

  add(
    {
      path: '/api/:from/:to/timeseries',
      summary: 'Samples for each selector',
      answer: [{ cpu_load: { ...EXAMPLE_RANGE, data: [1.5] } }],
    },
    (samples, json) => writeWithData(headOf(samples), samples, json),
  );

  add(
    {
      path: '/api/:from/:to/stats',
      summary: 'Statistics for each selector',
      answer: [{ cpu_load: { ...EXAMPLE_RANGE, samples: 1, avg: 1.5, min: 1.5, max: 1.5 } }],
    },
    function* (samples, json) {
      const count = yield* countRows(samples.values);
      const statistics = yield* statisticsOf(samples);
      json.raw(JSON.stringify({ ...headOf(samples), samples: count, ...statistics }));
    },
  );
}
