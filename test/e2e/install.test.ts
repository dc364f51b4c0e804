// Installs the package as a user does, with the real npm and its registry or cache.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { expect, onTestFinished } from 'vitest';
import { listening, PROJECT, tempFolder } from '../support/process.js';
import { itWithProgram } from '../support/programs.js';

/** Each way installs the build tools and compiles. */
const TIMEOUT_MS = 20 * 60_000;
const NOT_IN_A_CLONE = ['.git', 'node_modules', 'dist', 'build', 'var'];
/** What `npm test` or a git hook says about this checkout. */
const OF_THIS_CHECKOUT = /^(RINGTREE_|GIT_|npm_(package|lifecycle|command|config_local_prefix))/;

const ENV = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !OF_THIS_CHECKOUT.test(name)),
  ),
  npm_config_audit: 'false',
  npm_config_fund: 'false',
  npm_config_prefer_offline: 'true',
  // `npx` must not fetch another package of that name.
  npm_config_yes: 'false',
};

async function exec(cwd, program, ...args) {
  try {
    return (await promisify(execFile)(program, args, { cwd, env: ENV })).stdout;
  } catch (error) {
    throw new Error(`${error.message}${error.stdout}`, { cause: error });
  }
}

/** A repository of the files as they are now, committed or not, with nothing installed or built. */
async function freshClone() {
  const clone = tempFolder();
  for (const name of readdirSync(PROJECT).filter((one) => !NOT_IN_A_CLONE.includes(one))) {
    cpSync(path.join(PROJECT, name), path.join(clone, name), { recursive: true });
  }
  const settings = ['user.name=Test', 'user.email=test@example.org', 'commit.gpgsign=false'];
  await exec(clone, 'git', 'init');
  await exec(clone, 'git', 'add', '--all');
  await exec(clone, 'git', ...settings.flatMap((one) => ['-c', one]), 'commit', '-qm', 'All');
  return clone;
}

/** In a group of its own, as npx puts a shell between itself and Ringtree. */
function npxRingtree(cwd) {
  const env = { ...ENV, RINGTREE_LISTEN: '127.0.0.1:0' };
  const child = spawn('npx', ['ringtree'], { cwd, env, detached: true });
  const output = { stdout: '', stderr: '' };
  child.stdout.on('data', (text) => (output.stdout += text));
  child.stderr.on('data', (text) => (output.stderr += text));
  const ended = once(child, 'close').then(() => output);
  onTestFinished(async () => {
    if (child.exitCode === null) process.kill(-child.pid, 'SIGKILL');
    await ended;
  });
  return listening({ child, output, ended });
}

function checkContents(root) {
  const files = readdirSync(root, { recursive: true }).filter(
    (name) => !name.startsWith('node_modules') && statSync(path.join(root, name)).isFile(),
  );
  expect(files).toContain('systemd/ringtree.service');
  const needed =
    /^(dist|docs|grafana|provisioning|public|systemd)\/|^(LICENSE|README\.md|package\.json)$/;
  const sourceOrTest = /(?<!\.d)\.ts$|\.map$|\.test\./;
  expect(files.filter((name) => !needed.test(name) || sourceOrTest.test(name))).toEqual([]);
}

/** The page at `base`, and each script and style sheet that it names. */
async function checkPage(server, base) {
  const page = await (await server.get(base)).text();
  const files = [...page.matchAll(/(?:src|href)="([^"]+\.(?:js|css))"/g)].map(([, name]) => name);
  expect(files.length, page).toBeGreaterThan(0);
  for (const name of files) {
    const response = await fetch(new URL(name, server.url + base));
    expect([name, response.status, (await response.text()).length > 0]).toEqual([name, 200, true]);
  }
}

async function checkServer(folder) {
  const server = await npxRingtree(folder);
  const timeSec = Math.floor(Date.now() / 10_000) * 10;
  const lines = `house.heat value=20 ${timeSec - 10}\nhouse.heat value=21.5 ${timeSec}`;
  expect((await server.post('/api/write', lines)).status).toBe(200);
  const [{ datapoints }] = await server.query(timeSec - 10, timeSec, 100, 'house.heat');
  expect(datapoints.map(([value]) => value)).toEqual([20, 21.5]);
  await checkPage(server, '/ui/');
  await checkPage(server, '/swagger/');
  expect(await server.getJson('/openapi.json')).toHaveProperty('paths');
}

/** Runs a program as an ES module and as CommonJS, where the compiler turns `import` into `require`. */
async function checkProgram(folder, program, ...flags) {
  const names = ['a.mts', 'b.cts'];
  for (const name of names) writeFileSync(path.join(folder, name), program);
  const tsc = path.join(PROJECT, 'node_modules/typescript/bin/tsc');
  await exec(folder, process.execPath, tsc, '--strict', '--module', 'nodenext', ...flags, ...names);
  for (const name of ['a.mjs', 'b.cjs']) {
    expect(await exec(folder, process.execPath, name)).toBe('3\n');
  }
}

async function checkLibrary(folder) {
  const use = `
    import { Database, Interval, MetricResult } from 'ringtree';
    function use(DB: Database): void {
      DB.write('a.b', 3, Interval.now());
      console.log(MetricResult.aggregate(DB.read('a.b', 'now-1m:now', 10), 'max'));
    }
    // @ts-expect-error a value is a number
    export const wrong = () => new Database().write('a.b', '3');
  `;
  await checkProgram(folder, `${use} use(new Database());`);
  const stored = `
    import { openDatabase } from 'ringtree/storage';
    void openDatabase('own').then((DB) => (use(DB), DB.close()));
  `;
  const nodeTypes = ['--types', 'node', '--typeRoots', path.join(PROJECT, 'node_modules/@types')];
  await checkProgram(folder, use + stored, ...nodeTypes);
}

async function checkInit(folder) {
  expect(await exec(folder, 'npx', 'ringtree', 'init', 'etc')).toContain('npx ringtree --config');
  expect(existsSync(path.join(folder, 'etc/grafana/cluster.json'))).toBe(true);
  expect(existsSync(path.join(folder, 'etc/provisioning/datasources/ringtree.yml'))).toBe(true);
}

const WAYS = {
  async 'npm pack'(clone) {
    const printed = await exec(clone, 'npm', 'pack');
    return path.join(clone, printed.trim().split('\n').at(-1));
  },
  'a git URL': (clone) => `git+${pathToFileURL(clone)}`,
};

for (const [way, specOf] of Object.entries(WAYS)) {
  const test = async () => {
    const spec = await specOf(await freshClone());
    const folder = tempFolder();
    // Without the prefix, npm would install into any project above the folder.
    await exec(folder, 'npm', 'install', '--prefix', '.', spec);
    checkContents(path.join(folder, 'node_modules/ringtree'));
    await checkServer(folder);
    await checkLibrary(folder);
    await checkInit(folder);
  };
  itWithProgram('git', `installs from ${way} into an empty folder, and works`, test, TIMEOUT_MS);
}
