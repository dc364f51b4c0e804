// One server's turn at a round of writes, and the figures from all turns.
import { setTimeout as sleep } from 'node:timers/promises';
import { check, printRatio, printRow } from '../report.js';
import { OUR_NAME, PEER_NAME, type Server } from '../servers.js';
import type { Round, Sample } from '../workload.js';
import type { Protocol } from './protocols.js';

/** The peer shows a new series only some time after it has taken it. */
const MAX_LOOK_UPS = 50;
const LOOK_UP_PAUSE_MS = 200;

export interface Turn {
  readonly name: string;
  readonly samplesPerSec: number;
  /** It includes what the server does afterwards, until it is idle. */
  readonly cpuNsPerSample: number;
}

/** Resolves once the server is idle, and has shown that it holds the samples. */
export async function takeTurn(server: Server, protocol: Protocol, round: Round): Promise<Turn> {
  const { name, client, process } = server;
  const beforeSec = process.cpuSec();
  const seconds = await protocol.send(server, round.bodies);
  if (name === PEER_NAME) await client.ask('/internal/force_flush');
  await process.settle();
  const cpuNsPerSample = (1e9 * (process.cpuSec() - beforeSec)) / round.sampleCount;
  for (const probe of round.probes) {
    if (name === OUR_NAME) check(name, await lookUpOurs(server, protocol, probe), probe.value);
    if (name === PEER_NAME) check(name, await lookUpTheirs(server, protocol, probe), probe.value);
  }
  await process.settle();
  return { name, samplesPerSec: round.sampleCount / seconds, cpuNsPerSample };
}

export function printTurns(title: string, turns: readonly Turn[]): void {
  const figuresOf = (name: string, key: 'samplesPerSec' | 'cpuNsPerSample'): number[] =>
    turns.filter((turn) => turn.name === name).map((turn) => turn[key]);
  const names = new Set([OUR_NAME, PEER_NAME, ...turns.map(({ name }) => name)]);
  console.log(`\n${title}\n`);
  for (const name of names) printRow(name, figuresOf(name, 'samplesPerSec'), ' samples/s', 0);
  printRatio(figuresOf(OUR_NAME, 'samplesPerSec'), figuresOf(PEER_NAME, 'samplesPerSec'));
  console.log('Processor time for a sample, until the server is idle:');
  for (const name of names) printRow(name, figuresOf(name, 'cpuNsPerSample'), ' ns', 0);
}

async function lookUpOurs(
  { client }: Server,
  protocol: Protocol,
  sample: Sample,
): Promise<number | undefined> {
  const { timeSec } = sample;
  return (await client.query(protocol.ourPath(sample), timeSec, timeSec)).lines[0]?.[0];
}

async function lookUpTheirs(
  { client }: Server,
  protocol: Protocol,
  sample: Sample,
): Promise<number | undefined> {
  const match = encodeURIComponent(protocol.theirSelector(sample));
  const path = `/api/v1/export?match[]=${match}&start=${sample.timeSec}&end=${sample.timeSec + 1}`;
  for (let count = 0; count < MAX_LOOK_UPS; count++) {
    const text = (await client.ask(path)).text();
    if (text !== '') return (JSON.parse(text) as { values: number[] }).values[0];
    await sleep(LOOK_UP_PAUSE_MS);
    await client.ask('/internal/force_flush');
  }
  return undefined;
}
