import { spawn, spawnSync, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

const TICKS_PER_SEC = 100;
const POLL_MS = 100;
const MAX_POLLS = 300;
const START_MS = 120_000;

/** The last two cores that this process may use, if `taskset` is there to pin with. */
function findCores(): { server: string; load: string } | undefined {
  const { status, stdout } = spawnSync('taskset', ['-cp', String(process.pid)], {
    encoding: 'utf8',
  });
  if (status !== 0) return undefined;
  const [load, server] = stdout.slice(stdout.lastIndexOf(':')).match(/\d+/g)?.slice(-2) ?? [];
  return load && server ? { server, load } : undefined;
}

/** It is set once the load has been pinned. */
let serverCore: string | undefined;

/** Gives the servers one core, and this process another. Returns false where nothing can be pinned. */
export function pinToCores(): boolean {
  const cores = findCores();
  if (cores && spawnSync('taskset', ['-acp', cores.load, String(process.pid)]).status === 0) {
    serverCore = cores.server;
  }
  return serverCore !== undefined;
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** A server's process, on the core that all servers share if they are pinned. */
export class ServerProcess {
  private readonly child: ChildProcess;
  private readonly exited: Promise<unknown>;

  constructor(command: readonly string[]) {
    const [program, ...rest] = serverCore ? ['taskset', '-c', serverCore, ...command] : command;
    this.child = spawn(program!, rest, { stdio: ['ignore', 'ignore', 'inherit'] });
    this.exited = once(this.child, 'exit');
  }

  get isAlive(): boolean {
    return this.child.exitCode === null && this.child.signalCode === null;
  }

  async waitFor(isReady: () => Promise<boolean>): Promise<void> {
    for (
      const endMs = performance.now() + START_MS;
      this.child.exitCode === null && performance.now() < endMs;
    ) {
      if (await isReady().catch(() => false)) return;
      await sleep(POLL_MS / 4);
    }
    throw new Error('a server did not start');
  }

  /** On Linux. `VmHWM` is the peak. */
  residentBytes(field: 'VmRSS' | 'VmHWM' = 'VmRSS'): number {
    const status = readFileSync(`/proc/${String(this.child.pid)}/status`, 'utf8');
    return 1024 * Number(new RegExp(`${field}:\\s*(\\d+)`).exec(status)?.[1]);
  }

  /** Waits for work in the background to end, so that it does not fall into another's turn. */
  async settle(): Promise<void> {
    for (let poll = 0; poll < MAX_POLLS; poll++) {
      const before = this.cpuTicks();
      await sleep(POLL_MS);
      if (this.cpuTicks() - before <= 1) return;
    }
  }

  /** All that it has used so far, in all of its threads. On Linux. */
  cpuSec(): number {
    return this.cpuTicks() / TICKS_PER_SEC;
  }

  /** By default, without the time for a last snapshot. */
  async stop(signal: NodeJS.Signals = 'SIGKILL'): Promise<void> {
    this.child.kill(signal);
    await this.exited;
  }

  private cpuTicks(): number {
    if (process.platform !== 'linux') return 0;
    const stat = readFileSync(`/proc/${String(this.child.pid)}/stat`, 'utf8');
    const [user, system] = stat.slice(stat.lastIndexOf(')')).split(' ').slice(12, 14);
    return Number(user) + Number(system);
  }
}
