// The command's other tests start it many times, and so are in test/e2e/cli.test.ts.
import { expect, it, vi } from 'vitest';
import { serve } from '../support/process.js';

it('says where it listens, where its page is and how to add it to Grafana, and names a target that has data', async () => {
  const { url, output, query, search } = await serve();
  expect(output.stdout).toMatch(
    /listening on (http:\/\/127\.0\.0\.1:\d+)\n +Browse: +\1\/ui\/\n.*\1\/graphite,.*simpod-json-datasource/s,
  );
  expect((await fetch(url)).status).toBe(200);

  const now = Date.now() / 1000;
  const [line] = await query(now - 600, now + 1, 1, /local\.\S+cpu_load/.exec(output.stdout)[0]);
  expect(line.datapoints[0][0]).toEqual(expect.any(Number));
  await vi.waitUntil(async () => (await search('local.*.hwthread0.cpu_*')).length === 3, {
    timeout: 60_000,
  });
});
