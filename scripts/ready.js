// Makes a clone runnable: installs the packages and builds `dist/`, each only when out of date.
// It is plain JavaScript because it runs before the compiler is there.
//
//   --rebuild    build even when nothing has changed
//   --installed  npm has just installed the packages itself
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

const INSTALL_STAMP = 'node_modules/.ringtree-installed';
const BUILD_STAMP = 'node_modules/.ringtree-built';
const COMPILER = 'node_modules/typescript/bin/tsc';
const KERNEL_COMPILER = 'node_modules/assemblyscript/bin/asc.js';
const KERNEL_FOLDERS = [
  'ingest/carbon',
  'ingest/line-protocol',
  'ingest/remote-write',
  'persistence/blocks',
  'system/printer',
  'system/snappy',
];

/** uPlot's files, by their names in `dist/ui`. They are shipped there, so users need no package. */
const UPLOT_FILES = {
  'uplot.js': 'dist/uPlot.esm.js',
  'uplot.css': 'dist/uPlot.min.css',
  'uplot-license.txt': 'LICENSE',
};

/** @param {string[]} files @returns {string} */
function fingerprint(files) {
  const hash = createHash('sha256');
  for (const file of files) hash.update(file).update(fs.readFileSync(file));
  return hash.digest('hex');
}

/** @param {string} stamp @param {string} expected @returns {boolean} */
function isCurrent(stamp, expected) {
  return fs.existsSync(stamp) && fs.readFileSync(stamp, 'utf8') === expected;
}

/**
 * Runs commands side by side, with their output on stderr. If one fails, this process exits once
 * all have ended.
 *
 * @param {string[]} commands
 */
async function run(...commands) {
  const children = commands.map((line) => spawn(line, { shell: true, stdio: ['ignore', 2, 2] }));
  for (const [status] of await Promise.all(children.map((child) => once(child, 'close')))) {
    if (status !== 0) process.exit(status ?? 1);
  }
}

async function install() {
  const lock = fingerprint(['package-lock.json']);
  const present = isCurrent(INSTALL_STAMP, lock) || process.argv.includes('--installed');
  if (!present || !fs.existsSync(COMPILER)) {
    console.error('Installing packages…');
    await run('npm ci --include=dev --ignore-scripts --no-audit --no-fund --no-dry-run');
  }
  fs.writeFileSync(INSTALL_STAMP, lock);
}

async function build() {
  const sources = fs
    .readdirSync('src', { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.ts'))
    .map((file) => path.join('src', file));
  const inputs = fingerprint([
    'package-lock.json',
    'tsconfig.json',
    'asconfig.json',
    'src/ui/tsconfig.json',
    'scripts/ready.js',
    ...sources.sort(),
  ]);
  const current = isCurrent(BUILD_STAMP, inputs) && fs.existsSync('dist/cli.js');
  if (current && !process.argv.includes('--rebuild')) return;

  console.error('Building…');
  fs.rmSync(BUILD_STAMP, { force: true });
  fs.rmSync('dist', { recursive: true, force: true });
  await run(
    `node ${COMPILER}`,
    `node ${COMPILER} -p src/ui`,
    ...KERNEL_FOLDERS.map(
      (folder) =>
        `node ${KERNEL_COMPILER} src/${folder}/kernel/index.ts -o dist/${folder}/kernel.wasm`,
    ),
  );
  for (const [name, source] of Object.entries(UPLOT_FILES)) {
    fs.copyFileSync(path.join('node_modules/uplot', source), path.join('dist/ui', name));
  }
  fs.chmodSync('dist/cli.js', 0o755);
  fs.writeFileSync(BUILD_STAMP, inputs);
}

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
// `npm ci --omit=dev` asks for the runtime packages alone, so there is no compiler to build with.
if (!process.argv.includes('--installed') || fs.existsSync(COMPILER)) {
  await install();
  await build();
}
