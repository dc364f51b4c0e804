// How quickly input past each limit is refused, and whether the server stays up under all at once.
import { gzipSync } from 'node:zlib';
import { LIMITS } from '#built/base/limits.js';
import { postAll } from './load.js';
import { benchOverload } from './overload.js';
import { check, printRow } from './report.js';
import { startRingtree } from './servers.js';
import type { Stage } from './stage.js';

const MIB = 1024 * 1024;

export async function benchLimits(stage: Stage, overloadSec: number): Promise<void> {
  await benchRefusals(stage);
  await benchOverload(stage, overloadSec);
}

async function benchRefusals(stage: Stage): Promise<void> {
  const settings = {
    schemes: [{ pattern: 'big', retentions: '1s:1y' }],
    limits: { memory: '100MB' },
  };
  const { client, process } = await stage.add(
    startRingtree(stage.folder, settings, { nodeFlags: ['--max-old-space-size=128'] }),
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
    ['json-values', '/search', `[${'0,'.repeat(200_000)}0]`],
    ['line', '/write', 'm value='.padEnd(64 * 1024 + 1, '0')],
    ['segment', '/write', `${'m'.repeat(257)} value=1`],
    ['depth', '/write', `${'a.'.repeat(LIMITS.depth.defaultValue)}m value=1`],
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
