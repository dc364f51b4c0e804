import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import type { Command } from 'commander';
import { RingtreeError } from '../../base/errors.js';
import { fileProblem } from '../../system/files.js';
import { connectionOf, LOCAL_URL, type ConnectionFlags } from './connection.js';
import { firstConfig } from './first-config.js';
import { grafanaFiles } from './grafana-files.js';

const CONFIG_FILE = 'ringtree.json';

type Outcome = 'written' | 'unchanged' | 'kept';

export function addInitCommand(program: Command): void {
  program
    .command('init')
    .description("write a commented configuration, and Grafana's provisioning and dashboards")
    .argument('<folder>', 'where to; files that are there already are kept')
    .option('--url <url>', `where Grafana reaches Ringtree (default: ${LOCAL_URL})`)
    .option('--ca-file <file>', 'for HTTPS, the certificate of your own authority, in PEM')
    .action(init);
}

function init(given: string, flags: ConnectionFlags): void {
  if (given === '') {
    throw new RingtreeError('ERR_INVALID_ARGUMENT', 'name a folder, or "." for this one');
  }
  const folder = path.resolve(given);
  const connection = connectionOf(flags);
  const files = new Map([[CONFIG_FILE, firstConfig(folder)], ...grafanaFiles(folder, connection)]);
  console.log(`In ${folder}:`);
  for (const [name, text] of files) {
    const outcome = writeUnlessThere(path.join(folder, name), text);
    const advice = outcome === 'kept' ? ' (it differs; to get a new one, delete it first)' : '';
    console.log(`  ${outcome.padEnd(9)} ${name}${advice}`);
  }
  console.log(`\n${nextSteps(folder, connection.url)}`);
}

function writeUnlessThere(file: string, text: string): Outcome {
  try {
    mkdirSync(path.dirname(file), { recursive: true });
  } catch (error) {
    throw fileProblem(path.dirname(file), error, ' or folder');
  }
  try {
    if (create(file, text)) return 'written';
    return readFileSync(file, 'utf8') === text ? 'unchanged' : 'kept';
  } catch (error) {
    throw fileProblem(file, error);
  }
}

function create(file: string, text: string): boolean {
  try {
    writeFileSync(file, text, { flag: 'wx' });
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw error;
  }
}

function nextSteps(folder: string, url: string): string {
  const command = process.env.npm_command === 'exec' ? 'npx ringtree' : 'ringtree';
  const inFolder = (name: string): string => forShell(path.join(folder, name));
  return [
    ...(url === LOCAL_URL ? [] : [`Make "http-api" in ${CONFIG_FILE} serve ${url}.`]),
    'Next:',
    `  1. Start it:  ${command} --config ${inFolder(CONFIG_FILE)}`,
    `  2. Open ${url} in a browser`,
    '  3. For a Grafana on this machine, which must be able to read that folder:',
    '       grafana cli plugins install simpod-json-datasource   # the Graphite set needs none',
    `       cp -R ${inFolder('provisioning')} /etc/grafana/`,
    '     and restart Grafana',
  ].join('\n');
}

function forShell(word: string): string {
  if (/^[\p{L}\p{N}_./:@+-]+$/u.test(word)) return word;
  return process.platform === 'win32' ? `"${word}"` : `'${word.replaceAll("'", "'\\''")}'`;
}
