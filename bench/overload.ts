// All of the requests that are hardest on the server at once, beside a collector and a health check.
import { once, setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import type { Limits } from '#built/base/limits.js';
import { resolveConfig } from '#built/config/config.js';
import type { Client } from './client.js';
import { HEAVY_SCHEMES, heavyRequests, prepareHeavySeries, send } from './heavy-requests.js';
import { postAll } from './load.js';
import { printRow } from './report.js';
import { startRingtree } from './servers.js';
import type { Stage } from './stage.js';
import { CLUSTER, HOSTS, METRICS, reportOf, stepsAgo } from './workload.js';

const MIB = 1024 * 1024;
const HEAP_MIB = 512;
const MAX_HEALTH_MS = 250;
const COLLECTOR_HOSTS = HOSTS.slice(0, 20);
const COLLECTOR_PAUSE_MS = 50;
/** As `Retry-After` asks. */
const RETRY_MS = 1000;

export async function benchOverload(stage: Stage, durationSec: number): Promise<void> {
  const settings = {
    // Only a server without a key has to refuse other sites' pages.
    'jwt-public-key': null,
    metrics: METRICS,
    schemes: HEAVY_SCHEMES,
    limits: { memory: '2GiB' },
  };
  const { client, process } = await stage.add(
    startRingtree(stage.folder, settings, { nodeFlags: [`--max-old-space-size=${HEAP_MIB}`] }),
  );
  await prepareHeavySeries(client);
  await postAll(
    client,
    COLLECTOR_HOSTS.map((host) => reportOf(host, stepsAgo(1))),
  );
  const requests = heavyRequests();

  const probe = new Worker(new URL('health-probe.js', import.meta.url), {
    workerData: { port: client.port, durationMs: durationSec * 1000 },
  });
  await once(probe, 'message');
  const signal = AbortSignal.timeout(durationSec * 1000);
  setMaxListeners(0, signal);
  const outcomes = requests.map(() => new Map<string, number>());
  const senders = requests.flatMap((request, index) =>
    Array.from({ length: request.clientCount }, async () => {
      const counts = outcomes[index]!;
      while (!signal.aborted) {
        const outcome = await send(client.port, request, signal);
        counts.set(outcome, (counts.get(outcome) ?? 0) + 1);
        await sleep(RETRY_MS);
      }
    }),
  );
  const report = (round: number): Buffer =>
    reportOf(COLLECTOR_HOSTS[round % COLLECTOR_HOSTS.length]!, stepsAgo(0));
  const smallQuery = JSON.stringify({
    range: { from: 'now-1h', to: 'now' },
    targets: [{ target: `${CLUSTER}.*.cpu_load` }],
  });
  const [healthMs, writeMs, queryMs] = await Promise.all([
    once(probe, 'message').then(([longestMs]) => longestMs as number),
    askRepeatedly(client, '/write', report, signal),
    askRepeatedly(client, '/query', () => smallQuery, signal),
    ...senders,
  ]).catch(async (error: unknown) => {
    await sleep(RETRY_MS);
    throw process.isAlive ? error : new Error('the server has died');
  });

  console.log(`\nAll at once for ${durationSec} s, with Node's heap capped at ${HEAP_MIB} MiB\n`);
  for (const [index, { name, clientCount }] of requests.entries()) {
    const counts = [...outcomes[index]!].map(([outcome, count]) => `${count} × ${outcome}`);
    console.log(`${name}, from ${clientCount}: ${counts.join(', ')}`);
  }
  const peakBytes = process.residentBytes('VmHWM');
  const allowedBytes = memoryFormula(
    { ...resolveConfig(settings).limits, memory: await client.figure('memory_used_bytes') },
    senders.length + 3,
  );
  console.log();
  printRow('The longest /healthz', [healthMs], ' ms', 0);
  printRow(`${writeMs.length} collector's writes`, writeMs, ' ms', 0);
  printRow(`${queryMs.length} small queries`, queryMs, ' ms', 0);
  printRow('The process at its peak', [peakBytes / 1e6], ' MB', 0);
  printRow('The formula allows', [allowedBytes / 1e6], ' MB', 0);

  const problems = requests.flatMap(({ name, allowed }, index) =>
    [...outcomes[index]!.keys()]
      .filter((outcome) => outcome !== 'unfinished' && !allowed.test(outcome))
      .map((outcome) => `${name} gave ${outcome}`),
  );
  if (peakBytes > allowedBytes) problems.push('the process grew past the formula');
  if (healthMs > MAX_HEALTH_MS) problems.push(`/healthz took over ${MAX_HEALTH_MS} ms`);
  if (problems.length > 0) throw new Error(problems.join('; '));
}

/** Returns the time of each request, and throws if one fails. */
async function askRepeatedly(
  client: Client,
  path: string,
  bodyOf: (round: number) => string | Buffer,
  signal: AbortSignal,
): Promise<number[]> {
  const times: number[] = [];
  while (!signal.aborted) {
    const answer = await client.ask(path, bodyOf(times.length));
    if (answer.status >= 300) throw new Error(`an ordinary ${path} failed: ${answer.text()}`);
    times.push(answer.durationMs);
    await sleep(COLLECTOR_PAUSE_MS);
  }
  return times;
}

/** As in docs/configuration.md, without NATS and an archive, which are not configured here. */
function memoryFormula(limits: Limits, connectionCount: number): number {
  const largestWrite = 2 * limits['write-body'];
  const largestQuery =
    2 * limits['json-body'] + 8 * limits.values + 128 * limits.rows + (HEAP_MIB * MIB) / 3;
  const requests = limits.requests + largestWrite + largestQuery;
  const series = limits.memory + limits['roll-up-cache'];
  const diskTier = limits['block-cache'] + 100 * MIB;
  return 150 * MIB + series + diskTier + HEAP_MIB * MIB + requests + connectionCount * 0.5 * MIB;
}
