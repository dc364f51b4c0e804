// How long Grafana's editors wait for their lists, at a million series.
import { postAll } from './load.js';
import { printRow } from './report.js';
import { startRingtree } from './servers.js';
import type { Stage } from './stage.js';
import { CLUSTER, hostNames, METRICS, reportOf } from './workload.js';

const HOST_COUNT = 2200;
const CALLS = 7;

const OPTIONS = '/metric-payload-options';
const ON_SOCKETS = [{ key: 'type', operator: '=', value: 'socket' }];

/** Each with the length that its answer must have. */
const LISTS: [label: string, route: string, body: object, length: number][] = [
  ['Metrics', '/metrics', {}, 31],
  ['Hosts', OPTIONS, { name: 'host', metric: 'clock', payload: {} }, HOST_COUNT + 1],
  ['Levels of all hosts', OPTIONS, { name: 'level', metric: 'clock', payload: {} }, 73],
  ['A variable of hosts', '/variable', { payload: { target: `${CLUSTER}.*` } }, HOST_COUNT],
  ['Tag keys', '/tag-keys', {}, 5],
  ['Tag values', '/tag-values', { key: 'type-id' }, 72],
  ['Tag values, filtered', '/tag-values', { key: 'host', filters: ON_SOCKETS }, HOST_COUNT],
  ['All series, cut', '/search', {}, 10_000],
];

export async function benchLists(stage: Stage): Promise<void> {
  const settings = { metrics: METRICS, 'retention-in-memory': '10m' };
  const { port } = await stage.add(startRingtree(stage.folder, settings));
  const nowSec = Math.floor(Date.now() / 1000);
  await postAll(
    port,
    hostNames(HOST_COUNT).map((host) => reportOf(host, nowSec)),
  );

  console.log(`\nLists at 1,012,000 series; median of ${CALLS} calls\n`);
  for (const [label, route, body, length] of LISTS) {
    const times: number[] = [];
    while (times.length < CALLS) {
      const startMs = performance.now();
      const request = { method: 'POST', body: JSON.stringify(body) };
      const text = await (await fetch(`http://127.0.0.1:${port}${route}`, request)).text();
      times.push(performance.now() - startMs);
      if ((JSON.parse(text) as unknown[]).length !== length) throw new Error(`${label}: ${text}`);
    }
    printRow(label, times, ' ms', 1);
  }
}
