import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished } from 'vitest';
import { queryBody } from './app.js';
import { bearer } from './keys.js';

export const PROJECT = fileURLToPath(new URL('../..', import.meta.url));

export function tempFolder() {
  const folder = mkdtempSync(path.join(os.tmpdir(), 'ringtree-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function tempFile(content, name = 'ringtree.json') {
  const file = path.join(tempFolder(), name);
  writeFileSync(file, content);
  return file;
}

/** Runs the built command. It is ended with the test. */
export function run(
  args,
  env = {},
  [program, ...first] = [process.execPath, 'dist/cli.js'],
  cwd = PROJECT,
) {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('RINGTREE_'));
  const child = spawn(program, [...first, ...args], {
    cwd,
    env: { ...Object.fromEntries(inherited), RINGTREE_DATA_DIR: tempFolder(), ...env },
  });
  const output = { stdout: '', stderr: '' };
  child.stdout.on('data', (text) => (output.stdout += text));
  child.stderr.on('data', (text) => (output.stderr += text));
  const ended = once(child, 'close').then(([code]) => ({ code, ...output }));
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await ended;
  });
  return { child, output, ended };
}

/** Waits until a process that `run` started says where it listens. */
export async function listening(running) {
  const early = running.ended.then(({ stderr }) => Promise.reject(new Error(stderr)));
  await Promise.race([once(running.child.stdout, 'data'), early]);
  const [url] = /https?:\S+/.exec(running.output.stdout);
  return { ...running, ...clientOf(url), url, as: (token) => clientOf(url, bearer(token)) };
}

function clientOf(url, login = {}) {
  const get = (route) => fetch(url + route, { headers: login });
  const post = (route, body, headers = {}) =>
    fetch(url + route, { method: 'POST', body, headers: { ...login, ...headers } });
  const jsonOf = async (response) => {
    const text = await response.text();
    expect(response.status, text).toBe(200);
    return JSON.parse(text);
  };
  const postJson = async (route, body) => jsonOf(await post(route, JSON.stringify(body)));
  return {
    get,
    post,
    postJson,
    getJson: async (route) => jsonOf(await get(route)),
    query: (...args) => postJson('/query', queryBody(...args)),
    search: (target) => postJson('/search', { target }),
  };
}

/** The real process on a free loopback port, with this configuration or with none. */
export function serve(config?, ...more) {
  const flags = config ? ['--config', tempFile(JSON.stringify(config))] : [];
  return listening(run(['serve', '--listen', '127.0.0.1:0', ...flags, ...more]));
}
