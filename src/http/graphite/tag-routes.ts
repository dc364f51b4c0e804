import type { Work } from '../../base/work.js';
import type { Querier } from '../../query/querier.js';
import { EXAMPLE_PATH } from '../examples.js';
import type { Parameters } from '../parameters.js';
import type { Route } from '../route.js';
import type { Routes } from '../routes.js';
import { sendJson } from '../send-json.js';
import { formBody } from './form.js';
import { TagRequest } from './tags.js';

const EXPRESSION = {
  description: 'A tag expression. It may be repeated',
  example: 'cluster=fritz',
};
const LIMIT = { description: 'The most entries' };
const FILTER = { description: 'A regular expression that each entry must start with' };

export function addTagRoutes(routes: Routes, querier: Querier): void {
  function add(
    route: Pick<Route, 'path' | 'summary' | 'answer' | 'parameters'> &
      Partial<Pick<Route, 'method'>>,
    fields: Parameters,
    find: (request: TagRequest, tag: string) => Work<object | null>,
  ): void {
    const declaration = { method: ['GET', 'POST'], access: 'read', ...route } as const;
    routes.add({ ...declaration, body: formBody(fields) }, (ctx, { body, parameters }) =>
      sendJson(ctx, function* (json) {
        const request = new TagRequest(querier, body);
        const answer = yield* find(request, parameters.tag ?? '');
        if (request.isCut) {
          querier.countLimitHit('listed-series');
          ctx.set('Ringtree-Cut-At', `limits.listed-series=${querier.limits['listed-series']}`);
        }
        if (Array.isArray(answer)) yield* json.list(answer);
        else json.raw(JSON.stringify(answer));
      }),
    );
  }

  add(
    {
      path: '/graphite/tags/autoComplete/tags',
      summary: 'The further tags of the series that pass',
      answer: ['host'],
    },
    { expr: EXPRESSION, tagPrefix: { description: 'What each must start with' }, limit: LIMIT },
    (request) => request.completeTags(),
  );

  add(
    {
      path: '/graphite/tags/autoComplete/values',
      summary: "A tag's values among the series that pass",
      answer: ['f0649'],
    },
    {
      tag: { description: 'The tag', example: 'host' },
      expr: EXPRESSION,
      valuePrefix: { description: 'What each must start with' },
      limit: LIMIT,
    },
    (request) => request.completeValues(),
  );

  add(
    {
      path: '/graphite/tags/findSeries',
      summary: 'The paths of the series that pass',
      answer: [EXAMPLE_PATH],
    },
    { expr: EXPRESSION },
    (request) => request.findSeries(),
  );

  add(
    { method: 'GET', path: '/graphite/tags', summary: 'All tags', answer: [{ tag: 'host' }] },
    { filter: FILTER, limit: LIMIT },
    (request) => request.listTags(),
  );

  // It comes last, as its path would also fit `findSeries`.
  add(
    {
      method: 'GET',
      path: '/graphite/tags/:tag',
      summary: "A tag's values, each with its number of series",
      parameters: { tag: { description: 'The tag', example: 'host', required: true } },
      answer: { tag: 'host', values: [{ value: 'f0649', count: 1 }] },
    },
    { filter: FILTER, limit: LIMIT },
    (request, tag) => request.describeTag(tag),
  );
}
