// The bytes that a real job's samples take on disk.
import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { gunzipSync } from 'node:zlib';
import { postAll } from '../load.js';
import { check, printRow } from '../report.js';
import { startRingtree, startVictoriaMetrics, type Server } from '../servers.js';
import type { Stage } from '../stage.js';

const JOB = new URL('../../../../shared/data/emmy-job.lp.gz', import.meta.url);
const LINES_PER_BODY = 10_000;

export async function benchSize(stage: Stage): Promise<void> {
  if (!existsSync(JOB)) {
    console.log('\nThe size on disk is skipped, as ../shared/data/emmy-job.lp.gz is missing');
    return;
  }
  const recorded = gunzipSync(readFileSync(JOB)).toString().trim().split('\n');
  const noisy = recorded.map((line) =>
    line.replace(
      /value=(\S+)/,
      (_, value) => `value=${Number(value) * (1 + Math.random() / 1000)}`,
    ),
  );
  const metrics = Object.fromEntries(
    recorded.map((line) => [line.split(',')[0]!, { frequency: 60 }]),
  );
  for (const [title, lines] of Object.entries({
    'as recorded': recorded,
    'with noise in all digits': noisy,
  })) {
    const bodies = Array.from({ length: Math.ceil(lines.length / LINES_PER_BODY) }, (_, n) =>
      Buffer.from(lines.slice(n * LINES_PER_BODY, (n + 1) * LINES_PER_BODY).join('\n')),
    );
    const settings = {
      metrics,
      'retention-in-memory': '2h',
      'retention-on-disk': '30d',
      'data-dir': path.join(stage.folder, title),
    };
    console.log(`\nThe Emmy job, ${title}\n`);
    printRow('Ringtree', [await sizeOfOurs(stage, settings, bodies)], ' bytes a sample', 2);
    const theirs = await stage.add(startVictoriaMetrics(stage.folder));
    printRow(theirs.name, [await sizeOfTheirs(theirs, bodies, lines.length)], ' bytes a sample', 2);
  }
}

/** All of `blocks/`, divided by the samples in it. The newest are still only in their rings. */
async function sizeOfOurs(
  stage: Stage,
  settings: object,
  bodies: readonly Buffer[],
): Promise<number> {
  const writer = await stage.add(startRingtree(stage.folder, settings));
  await postAll(writer.client, bodies, { connectionCount: 1 });
  writer.client.close();
  await writer.process.stop('SIGTERM');
  const { client, process } = await stage.add(startRingtree(stage.folder, settings));
  await process.waitFor(async () => (await client.figure('disk_blocks')) === 1);
  return (await client.figure('disk_used_bytes')) / (await client.figure('disk_samples'));
}

/** Its samples with their own index, and not its index of names, as Ringtree has those in its snapshots. */
async function sizeOfTheirs(
  { client, process, name }: Server,
  bodies: readonly Buffer[],
  count: number,
): Promise<number> {
  await postAll(
    client,
    bodies.map((body) => Buffer.from(body.toString().replace(/ \d{10}$/gm, '$&000000000'))),
    { connectionCount: 1 },
  );
  for (const route of ['force_flush', 'force_merge']) await client.ask(`/internal/${route}`);
  const total = async (metric: string): Promise<number> => {
    const text = (await client.ask('/metrics')).text();
    const rows = [...text.matchAll(new RegExp(`^${metric}\\{type="storage/.* (\\d+)$`, 'gm'))];
    return rows.reduce((sum, [, value]) => sum + Number(value), 0);
  };
  await process.waitFor(async () => (await total('vm_parts')) === 1);
  check(name, await total('vm_rows'), count);
  return (await total('vm_data_size_bytes')) / count;
}
