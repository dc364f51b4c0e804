import { once } from 'node:events';
import Koa from 'koa';

new Koa()
  .use(async (ctx) => {
    await once(ctx.req.resume(), 'end');
    ctx.status = ctx.method === 'POST' ? 204 : 200;
  })
  .listen(Number(process.argv[2]), '127.0.0.1');
