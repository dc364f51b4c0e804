import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { describe, expect, it, vi } from 'vitest';
import { listening, PROJECT, run, serve, tempFile } from '../support/process.js';

describe('ringtree serve', () => {
  it('records nothing of its machine when it has a configuration', async () => {
    expect(await (await serve({})).search('')).toEqual([]);
  });

  it('is the default command, and takes a flag over a variable over the file', async () => {
    const file = tempFile('{"http-api": {"address": "127.0.0.1:0"}, "limits": {"depth": 1}}');
    const first = await listening(run([], { RINGTREE_CONFIG: file, RINGTREE_LOG_LEVEL: 'DEBUG' }));
    expect((await first.post('/write', 'a.b value=1')).status).toBe(400);
    await vi.waitUntil(() => first.output.stderr.includes('"level":"debug"'), { timeout: 60_000 });

    const taken = { RINGTREE_LISTEN: new URL(first.url).host };
    expect((await run(['--config', file], taken).ended).stderr).toMatch(/in use/);
    expect((await listening(run(['--listen', '127.0.0.1:0'], taken))).url).not.toBe(first.url);
  });

  it('reports a port in use in one line', async () => {
    const { host } = new URL((await serve({})).url);
    expect(await run(['serve', '--listen', host]).ended).toEqual({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(
        /^ringtree: cannot listen on 127.0.0.1:\d+: the port is already in use.*\n$/,
      ),
    });
  });

  it.each([
    [['--config', 'missing.json'], /missing.json: there is no such file/],
    [['--listen', 'nowhere'], /"nowhere" is not an address/],
    [['--log-level', 'loud'], /"loud" is not a known log level/],
    [['--lisen', '1'], /unknown option '--lisen'/],
  ])('refuses %j without a stack', async (args, message) => {
    const { code, stderr } = await run(args).ended;
    expect([code, stderr]).toEqual([1, expect.stringMatching(message)]);
    expect(stderr).not.toMatch(/\n\s+at /);
  });

  it.each(['SIGTERM', 'SIGINT'])(
    'on %s finishes the request under way, and ends with 0',
    async (signal) => {
      const { url, child, ended, output } = await serve();
      await fetch(url);
      const socket = connect(Number(new URL(url).port), '127.0.0.1');
      socket.write(
        'POST /write HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue\r\nContent-Length: 9\r\n\r\n',
      );
      await once(socket, 'data');
      child.kill(signal);
      await vi.waitUntil(() => output.stderr.includes('stopping'), { timeout: 60_000 });
      socket.write('m value=1');
      expect(String(await once(socket, 'data'))).toMatch(/^HTTP\/1.1 204/);
      expect((await ended).code).toBe(0);
    },
  );
});

it('SIGTERM to npm start reaches the server', async () => {
  const npmStart = ['npm', 'start', '--silent', '--ignore-scripts', '--'];
  const { child, ended } = await listening(run(['--listen', '127.0.0.1:0'], {}, npmStart));
  child.kill('SIGTERM');
  expect(await ended).toMatchObject({ code: 0, stderr: expect.stringContaining('stopping') });
});

it('--version and --help answer', async () => {
  const { version } = JSON.parse(readFileSync(`${PROJECT}/package.json`, 'utf8'));
  expect((await run(['--version']).ended).stdout).toBe(`${version}\n`);
  expect((await run(['--help']).ended).stdout).toMatch(/--config.*--listen.*--log-level/s);
});
