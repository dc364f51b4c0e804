// Asks `GET /healthz` again and again. It runs as a thread of its own, so that its times do not
// include the pauses of the thread that makes the load.
import { setTimeout as sleep } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';
import { Client } from './client.js';
import { check } from './report.js';

const PAUSE_MS = 10;

const { port, durationMs } = workerData as { port: number; durationMs: number };

/** Each check opens a connection, as a load balancer's or a container's does. */
async function timeCheck(): Promise<number> {
  const client = new Client(port);
  const answer = await client.ask('/healthz');
  client.close();
  check('/healthz', answer.status, 200);
  return answer.durationMs;
}

await timeCheck();
parentPort!.postMessage('started');
let longestMs = 0;
for (const endMs = performance.now() + durationMs; performance.now() < endMs;) {
  longestMs = Math.max(longestMs, await timeCheck());
  await sleep(PAUSE_MS);
}
parentPort!.postMessage(longestMs);
