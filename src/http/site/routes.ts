import { z } from 'zod';
import type { SiteAdmin } from '../../site/overview.js';
import { HttpError } from '../errors.js';
import { jsonBody } from '../json-body.js';
import type { AppParts, Protocol } from '../protocol.js';
import type { Routes } from '../routes.js';

const EXAMPLE = {
  isSettled: true,
  name: 'ringtree',
  instance: 'a',
  replicas: 1,
  unreachablePartitions: 0,
  instances: [
    {
      name: 'a',
      isUp: true,
      partitions: 256,
      incoming: 0,
      outgoing: 0,
      series: 92_000,
      lag: 0,
      isLeader: true,
      isLeaving: false,
    },
  ],
};

export const site: Protocol = {
  name: 'Site',
  description: 'Several instances that act as one. Without the key site, these routes answer 404',
  addRoutes,
};

function addRoutes(routes: Routes, parts: AppParts): void {
  function admin(): SiteAdmin {
    if (parts.site) return parts.site;
    throw new HttpError(
      404,
      'this server is not part of a site, as its configuration has no key site',
    );
  }

  routes.add(
    {
      method: 'GET',
      path: '/api/site',
      access: 'read',
      summary: 'Members, lag and moves',
      answer: EXAMPLE,
    },
    async (ctx) => {
      ctx.body = await admin().describe();
    },
  );

  routes.add(
    {
      method: 'POST',
      path: '/api/site/remove',
      access: 'admin',
      summary: "Start to move a member's share to the others, after which it leaves",
      body: jsonBody(
        z.strictObject({ name: z.string().trim(), force: z.boolean().default(false) }),
        { name: 'b' },
      ),
      answer: EXAMPLE,
    },
    async (ctx, { body }) => {
      await admin().remove(body.name, body.force);
      ctx.body = await admin().describe();
    },
  );
}
