// A snapshot and a restart of 92,000 series, their memory, and the start with a million.
import { closeSync, openSync, readdirSync, readSync } from 'node:fs';
import path from 'node:path';
import { crc32 } from 'node:zlib';
import { fillFolder } from './filling.js';
import { longestWait, postAll } from './load.js';
import { check, printRow } from './report.js';
import { startRingtree } from './servers.js';
import type { Stage } from './stage.js';
import {
  CLUSTER,
  createRound,
  hostNames,
  HOSTS,
  METRICS,
  pathOf,
  reportOf,
  SERIES_COUNT,
  STEP_SEC,
  stepsAgo,
} from './workload.js';

const DAY_STEPS = 1440;
const ROUNDS = 3;

export async function benchStorage(stage: Stage): Promise<void> {
  const endSec = stepsAgo(ROUNDS);
  const given = { metrics: METRICS, checkpoints: { interval: '2s' } };
  const settings = await fillFolder(stage.folder, given, HOSTS, DAY_STEPS, endSec);
  const figures = { read: [], start: [], snapshot: [], size: [], wait: [] } as Record<
    string,
    number[]
  >;
  for (let round = 1; round <= ROUNDS; round++) {
    figures.read!.push(timePlainRead((settings as { 'data-dir': string })['data-dir']));
    const startMs = performance.now();
    const { client, process } = await stage.add(startRingtree(stage.folder, settings));
    figures.start!.push((performance.now() - startMs) / 1000);
    const { lines } = await client.query(
      `${CLUSTER}.*.cpu_load`,
      endSec - (DAY_STEPS - 1) * STEP_SEC,
      endSec,
    );
    check('Ringtree', lines.flat().filter(Number.isFinite).length, HOSTS.length * DAY_STEPS);

    await postAll(client, createRound(HOSTS.slice(0, 1), endSec + round * STEP_SEC, 1).bodies);
    let waitMs = 0;
    while ((await client.figure('snapshots_total')) === 0) {
      waitMs = Math.max(waitMs, await longestWait(client, 500));
    }
    figures.wait!.push(waitMs);
    figures.snapshot!.push(await client.figure('snapshot_duration_seconds'));
    figures.size!.push((await client.figure('snapshot_bytes')) / 1e6);
    await process.stop();
  }
  console.log('\n92,000 series with 24 h at 60 s\n');
  printRow('Snapshot', figures.snapshot!, ' s', 2);
  printRow('Its size', figures.size!, ' MB', 0);
  printRow('Longest wait meanwhile', figures.wait!, ' ms', 1);
  printRow('Restart', figures.start!, ' s', 2);
  printRow('Plain read and checksum', figures.read!, ' s', 2);
}

/** From the command to the first answer, by when the server also takes writes. */
export async function benchStart(stage: Stage): Promise<void> {
  const [hosts, steps] = [hostNames(2200), 60];
  const endSec = stepsAgo(ROUNDS);
  const given = { metrics: METRICS, 'retention-in-memory': '3h' };
  const settings = await fillFolder(stage.folder, given, hosts, steps, endSec);
  const [starts, reads]: [number[], number[]] = [[], []];
  for (let round = 1; round <= ROUNDS; round++) {
    reads.push(timePlainRead((settings as { 'data-dir': string })['data-dir']));
    const startMs = performance.now();
    const { client, process } = await stage.add(startRingtree(stage.folder, settings));
    await postAll(client, [reportOf(hosts[0]!, endSec + round * STEP_SEC)]);
    const target = `${CLUSTER}.${hosts.at(-1)!}.*.clock`;
    const { lines } = await client.query(target, endSec - (steps - 1) * STEP_SEC, endSec);
    starts.push((performance.now() - startMs) / 1000);
    check('Ringtree', lines.flat().filter(Number.isFinite).length, 72 * steps);
    await process.stop();
  }
  console.log('\n1,012,000 series with 1 h at 60 s\n');
  printRow('Start, write and query', starts, ' s', 2);
  printRow('Plain read and checksum', reads, ' s', 2);
}

/** One step's reports are sent again and again with later times, as making each anew takes minutes. */
export async function benchMemory(stage: Stage): Promise<void> {
  const steps = 2 * DAY_STEPS;
  const firstSec = stepsAgo(steps);
  const { client, process } = await stage.add(startRingtree(stage.folder, { metrics: METRICS }));
  await process.settle();
  const emptyBytes = process.residentBytes();
  const { bodies, probes } = createRound(HOSTS, firstSec, 1);
  const timeOffsets = bodies.map((body) => offsetsOf(body, `${firstSec}000000000\n`));
  for (let step = 0; step < steps; step++) {
    const time = Buffer.from(String(firstSec + step * STEP_SEC));
    for (const [index, body] of bodies.entries()) {
      for (const offset of timeOffsets[index]!) body.set(time, offset);
    }
    await postAll(client, bodies);
  }
  await process.settle();
  const grownBytes = process.residentBytes() - emptyBytes;
  for (const probe of probes) {
    const { lines } = await client.query(pathOf(probe), firstSec, firstSec + DAY_STEPS * STEP_SEC);
    check('Ringtree', lines[0]?.[0], probe.value);
  }
  console.log('\n92,000 series with 48 h at 60 s, all sent by HTTP\n');
  printRow('Growth', [grownBytes / 1e6], ' MB', 0);
  printRow('For each cell', [grownBytes / (SERIES_COUNT * steps)], ' bytes', 2);
}

function offsetsOf(body: Buffer, text: string): number[] {
  const offsets: number[] = [];
  for (let at = body.indexOf(text); at >= 0; at = body.indexOf(text, at + 1)) offsets.push(at);
  return offsets;
}

/** In seconds, of the files that a start reads. */
function timePlainRead(folder: string): number {
  const names = readdirSync(folder).sort();
  const buffer = Buffer.alloc(1024 * 1024);
  const startMs = performance.now();
  for (const kind of ['snapshot', 'log']) {
    const handle = openSync(
      path.join(
        folder,
        names.findLast((name) => name.startsWith(kind))!,
      ),
      'r',
    );
    for (let length = 1; length > 0; crc32(buffer.subarray(0, length)))
      length = readSync(handle, buffer);
    closeSync(handle);
  }
  return (performance.now() - startMs) / 1000;
}
