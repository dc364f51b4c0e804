import { expect, it } from 'vitest';
import { FILES } from '../dashboards/index.js';
import { DASHBOARDS } from './support/dashboards.js';

it('grafana/ has what dashboards/ generates, which "npm run dashboards" writes', async () => {
  for (const [name, text] of FILES) await expect(text).toMatchFileSnapshot(`../grafana/${name}`);
  expect([...FILES.keys()]).toEqual(expect.arrayContaining(Object.keys(DASHBOARDS)));
});
