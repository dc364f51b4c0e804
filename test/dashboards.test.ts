import { readdirSync } from 'node:fs';
import { expect, it } from 'vitest';
import { FILES } from '../dashboards/index.js';

it('grafana/ has what dashboards/ generates, which "npm run dashboards" writes', async () => {
  for (const [name, text] of FILES) await expect(text).toMatchFileSnapshot(`../grafana/${name}`);
  const found = readdirSync(new URL('../grafana', import.meta.url), { recursive: true });
  const files = found.map((name) => String(name).replaceAll('\\', '/'));
  expect(files.filter((name) => name.endsWith('.json') && !FILES.has(name))).toEqual([]);
});
