import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { expect, it } from 'vitest';
import { listening, run, tempFolder } from '../../support/process.js';

it('without the key site, none of its code or packages is loaded', async () => {
  // V8's coverage report lists every script that the process has run.
  const folder = tempFolder();
  const server = await listening(run(['--listen', '127.0.0.1:0'], { NODE_V8_COVERAGE: folder }));
  expect((await server.get('/api/site')).status).toBe(404);
  expect(await run(['site', 'status', '--url', server.url]).ended).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('not part of a site'),
  });
  server.child.kill('SIGTERM');
  await server.ended;
  const scripts = readdirSync(folder)
    .flatMap((file) => JSON.parse(readFileSync(path.join(folder, file), 'utf8')).result)
    .flatMap(({ url }) => /dist\/site\/.*|@nats-io.*|@msgpack.*/.exec(url) ?? []);
  expect(scripts).toEqual(['dist/site/settings.js']);
});
