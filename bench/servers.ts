import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { freePort, ServerProcess } from './processes.js';
import { CLUSTER, type Sample } from './workload.js';

export interface Server {
  readonly name: string;
  readonly port: number;
  readonly process: ServerProcess;
  readonly readyUrl: string;
  /** Makes all that was written readable. */
  flush(): Promise<void>;
  /** The value that it holds for the sample's series and time. */
  lookUp(sample: Sample): Promise<unknown>;
}

export async function startRingtree(folder: string, settings: object): Promise<Server> {
  const config = path.join(folder, 'ringtree.json');
  writeFileSync(config, JSON.stringify(settings));
  const cli = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));
  const port = await freePort();
  const flags = [
    '--config',
    config,
    '--data-dir',
    path.join(folder, 'ringtree'),
    '--listen',
    `127.0.0.1:${port}`,
    '--log-level',
    'warn',
  ];
  const url = `http://127.0.0.1:${port}`;

  return {
    name: 'Ringtree',
    port,
    process: new ServerProcess([process.execPath, cli, 'serve', ...flags]),
    readyUrl: url,
    flush: () => Promise.resolve(),
    async lookUp({ host, series: { metric, type, id }, timeSec }) {
      const target = [CLUSTER, host, ...(type === 'node' ? [] : [`${type}${id}`]), metric].join(
        '.',
      );
      const time = new Date(timeSec * 1000).toISOString();
      const body = JSON.stringify({ range: { from: time, to: time }, targets: [{ target }] });
      const response = await fetch(`${url}/query`, { method: 'POST', body });
      const [line] = (await response.json()) as { datapoints: number[][] }[];
      return line?.datapoints[0]?.[0];
    },
  };
}

export async function startVictoriaMetrics(folder: string): Promise<Server> {
  if (spawnSync('victoria-metrics', ['-version']).error) {
    throw new Error(
      'victoria-metrics is not on the PATH; on Debian: apt-get install victoria-metrics',
    );
  }
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const flags = [
    `-httpListenAddr=127.0.0.1:${port}`,
    `-storageDataPath=${path.join(folder, 'victoria-metrics')}`,
    '-loggerLevel=ERROR',
  ];

  return {
    name: 'VictoriaMetrics',
    port,
    process: new ServerProcess(['victoria-metrics', ...flags]),
    readyUrl: `${url}/health`,
    async flush() {
      await fetch(`${url}/internal/force_flush`);
    },
    async lookUp({ host, series: { metric, type, id }, timeSec }) {
      const level = type === 'node' ? '' : `,type\\-id="${id}"`;
      const query = new URLSearchParams({
        'match[]': `${metric}_value{hostname="${host}"${level}}`,
        start: String(timeSec),
        end: String(timeSec + 1),
      });
      const text = await (await fetch(`${url}/api/v1/export?${query.toString()}`)).text();
      return text && (JSON.parse(text) as { values: number[] }).values[0];
    },
  };
}
