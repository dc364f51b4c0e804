import { z } from 'zod';
import { quote } from '../../base/errors.js';
import { text } from '../../system/shapes.js';
import { storeEvent, tagList, timeIn } from '../annotations/new-event.js';
import { HttpError } from '../errors.js';
import { EXAMPLE_FROM_SEC, EXAMPLE_TO_SEC } from '../examples.js';
import { jsonBody } from '../json-body.js';
import type { AppParts, Protocol } from '../protocol.js';
import type { Routes } from '../routes.js';

const EXAMPLE_ID = '5f0c2a9e41d7b3386c1e';

const eventRequest = z.strictObject({
  title: text.nullish(),
  text: text.nullish(),
  tags: tagList.nullish(),
  time: timeIn('milliseconds').nullish(),
  timeEnd: timeIn('milliseconds').nullish(),
  path: text.nullish(),
});

export const events: Protocol = {
  name: 'Events',
  description: 'Deployments, repairs and whatever else should show on a graph',
  addRoutes,
};

function addRoutes(routes: Routes, { appender, querier }: AppParts): void {
  routes.add(
    {
      method: 'POST',
      path: '/api/events',
      access: 'write',
      summary: 'Store an event, which the target @events then shows',
      body: jsonBody(eventRequest, {
        title: 'Fan replaced',
        text: 'The second one from the left',
        tags: ['repair'],
        time: EXAMPLE_FROM_SEC * 1000,
        timeEnd: EXAMPLE_TO_SEC * 1000,
        path: 'fritz.f0649',
      }),
      answer: { id: EXAMPLE_ID },
    },
    async (ctx, { body: { time: startMs, timeEnd: endMs, ...rest } }) => {
      ctx.body = { id: await storeEvent(appender, { ...rest, startMs, endMs }) };
    },
  );

  routes.add(
    {
      method: 'DELETE',
      path: '/api/events/:id',
      access: 'admin',
      summary: 'Delete an event',
      parameters: {
        id: { description: 'As it was answered or listed', example: EXAMPLE_ID, required: true },
      },
      answer: { id: EXAMPLE_ID },
    },
    async (ctx, { parameters: { id } }) => {
      const wasThere = await appender.write(function* (batch) {
        if (querier.catchUp) yield* querier.catchUp();
        return batch.deleteEvent(id);
      });
      if (!wasThere)
        throw new HttpError(404, `there is no event ${quote(id)}; @events lists the ids`);
      ctx.body = { id };
    },
  );
}
