// One rule over 100,000 hosts: how long does a request wait while it is evaluated?
import { longestWait, postAll } from './load.js';
import { freePort } from './processes.js';
import { printRow } from './report.js';
import { startRingtree } from './servers.js';
import type { Stage } from './stage.js';

const HOST_COUNT = 100_000;
const HOSTS_PER_BODY = 500;
const EVERY_SEC = 4;
const ROUNDS = 5;

export async function benchAlerts(stage: Stage): Promise<void> {
  const rule = { path: 'c.*.load', every: EVERY_SEC, func: 'last', type: 'isAbove', params: [5] };
  const nobody = `http://127.0.0.1:${await freePort()}`;
  const { client } = await stage.add(
    startRingtree(stage.folder, {
      // A sample counts from its nearest tick on, which must come within a phase.
      metrics: { load: { frequency: 10 } },
      'retention-in-memory': '8h',
      alerts: [rule],
      notify: ['webhook', 'alertmanager'].map((type) => ({ type, url: nobody })),
    }),
  );

  console.log(`\nThe longest wait in each of ${ROUNDS} evaluations of 100,000 series\n`);
  for (const [label, value, firingCount] of [
    ['None fires', 1, 0],
    ['All fire', 9, HOST_COUNT],
    ['All end', 1, 0],
  ] as const) {
    await postAll(client, bodiesOf(value));
    const waits: number[] = [];
    while (waits.length < ROUNDS) waits.push(await longestWait(client, EVERY_SEC * 1000));
    const { alerts } = (await client.json('/api/alerts')).value as { alerts: unknown[] };
    if (alerts.length !== firingCount) throw new Error(`${label}: ${alerts.length} are firing`);
    printRow(label, waits, ' ms', 1);
  }
}

function bodiesOf(value: number): Buffer[] {
  return Array.from({ length: HOST_COUNT / HOSTS_PER_BODY }, (_, body) => {
    const hosts = Array.from({ length: HOSTS_PER_BODY }, (_, n) => body * HOSTS_PER_BODY + n);
    return Buffer.from(hosts.map((n) => `load,cluster=c,host=n${n} value=${value}\n`).join(''));
  });
}
