// Whether memory stays flat: with hosts that come and go, with a flood, and past each limit.
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { postAll } from './load.js';
import { check, printRow } from './report.js';
import { startRingtree } from './servers.js';
import type { Stage } from './stage.js';
import { HOST_SERIES, HOSTS, METRICS, reportOf, stepsAgo } from './workload.js';

const MIB = 1024 * 1024;
const LAP_SEC = 6;
const LAPS = 30;
const HOSTS_PER_SECOND = 10;

export async function benchSoak(stage: Stage): Promise<void> {
  const metrics = Object.fromEntries(HOST_SERIES.map(({ metric }) => [metric, { frequency: 1 }]));
  const settings = { metrics, 'retention-in-memory': LAP_SEC, checkpoints: { interval: 10 } };
  const { client, process } = await stage.add(startRingtree(stage.folder, settings));
  const sizes: number[] = [];
  for (let second = 0; second < LAPS * LAP_SEC; second++) {
    // Each host reports twice, and is never heard of again.
    const hosts = Array.from(
      { length: 2 * HOSTS_PER_SECOND },
      (_, n) => `h${second * HOSTS_PER_SECOND + n}`,
    );
    const bodies = hosts.map((host) => reportOf(host, Math.floor(Date.now() / 1000)));
    await Promise.all([postAll(client, bodies), sleep(1000)]);
    if (second % LAP_SEC === LAP_SEC - 1) sizes.push(Math.round(process.residentBytes() / 1e6));
  }
  console.log(
    `\nHosts that come and expire: ${await client.figure('series_expired_total')} series went\n`,
  );
  console.log(`MB after each lap of ${LAP_SEC} s: ${sizes.join(' ')}`);
}

export async function benchFlood(stage: Stage): Promise<void> {
  const { client, process } = await stage.add(startRingtree(stage.folder, { metrics: METRICS }));
  const body = Buffer.concat(HOSTS.map((host) => reportOf(host, stepsAgo(1))));
  await postAll(client, [body]);
  const before = process.residentBytes();
  await postAll(
    client,
    Array.from({ length: 100 }, () => body),
    100,
  );
  console.log(`\n100 bodies of ${(body.length / 1e6).toFixed(0)} MB at once\n`);
  printRow('Growth at the peak', [(process.residentBytes('VmHWM') - before) / 1e6], ' MB', 0);
}

export async function benchLimits(stage: Stage): Promise<void> {
  const settings = {
    schemes: [{ pattern: 'big', retentions: '1s:1y' }],
    limits: { memory: '100MB' },
  };
  const { client, process } = await stage.add(
    startRingtree(stage.folder, settings, ['--max-old-space-size=128']),
  );
  await postAll(client, [
    Buffer.from(Array.from({ length: 51 }, (_, n) => `a.m${n} value=1`).join('\n')),
  ]);
  const query = (target: string, rows = 1): [string, string] => {
    const range = { from: 0, to: (rows - 1) * 10_000 };
    return ['/query', JSON.stringify({ range, maxDataPoints: rows, targets: [{ target }] })];
  };
  const comments = Buffer.alloc(64 * MIB + 1, '#\n');
  const cases: [limit: string, route: string, body: string | Buffer][] = [
    ['memory', '/write', 'big value=1'],
    ['write-body', '/write', comments],
    ['write-body', '/write', gzipSync(comments)],
    ['json-body', '/search', '{}'.padEnd(32 * MIB + 1)],
    ['line', '/write', 'm value='.padEnd(64 * 1024 + 1, '0')],
    ['segment', '/write', `${'m'.repeat(257)} value=1`],
    ['depth', '/write', `${'a.'.repeat(16)}m value=1`],
    ['future', '/write', `m value=1 ${Math.floor(Date.now() / 1000) + 660}`],
    ['target', ...query('x'.repeat(MIB + 1))],
    ['nesting', ...query(`${'{'.repeat(33)}m${'}'.repeat(33)}`)],
    ['rows', ...query('a.m0', 1_000_001)],
    ['values', ...query('a.*', 1_000_000)],
  ];
  console.log("\nRefusals just past each limit, with Node's heap capped at 128 MiB\n");
  for (const [limit, route, body] of cases) {
    const answer = await client.ask(route, body);
    if (!answer.text().includes(`limits.${limit} is`))
      throw new Error(`${limit}: ${answer.text()}`);
    check(limit, (await client.ask('/healthz')).status, 200);
    printRow(limit + (body[0] === 0x1f ? ', gzip' : ''), [answer.durationMs], ' ms', 1);
  }
  printRow('The process at its peak', [process.residentBytes('VmHWM') / 1e6], ' MB', 0);
}
