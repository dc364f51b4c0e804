import fs from 'node:fs';
import path from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { rowsOf } from '../support/grafana.js';
import { listening, PROJECT, run, serve, tempFile, tempFolder } from '../support/process.js';
import { startReceiver } from '../support/receiver.js';
import { range, T0 } from '../support/store.js';
import { until } from '../support/time.js';

const stop = ({ child, ended }, signal) => child.kill(signal) && ended;
const linesFile = (content, name = 'lines.lp') => tempFile(content, name);
const LOOPBACK = ['--listen', '127.0.0.1:0'];

describe('the data folder', () => {
  it.each(['short', 'long'.repeat(40)])(
    '%s is kept from a second process, but not by a dead one',
    async (name) => {
      const flags = ['--data-dir', path.join(tempFolder(), name)];
      const first = await serve({}, ...flags);
      await first.post('/write', 'm value=1');
      for (const args of [LOOPBACK, ['import', linesFile('')]]) {
        const { code, stderr } = await run([...args, ...flags]).ended;
        expect([code, stderr]).toEqual([1, expect.stringContaining('in use by another Ringtree')]);
      }
      await stop(first, 'SIGKILL');
      const second = await serve({}, ...flags);
      expect(await second.search('')).toEqual(['m']);
      expect((await stop(second, 'SIGTERM')).code).toBe(0);
      expect(fs.readdirSync(flags[1]).join()).toMatch(/^format(,log-\d+)+,snapshot-\d+$/);
    },
  );

  it('is ./var/ringtree by default, and there is none with --memory-only', async () => {
    const cwd = tempFolder();
    const command = [process.execPath, path.join(PROJECT, 'dist/cli.js')];
    for (const [flags, expected] of [
      [['--memory-only'], []],
      [[], ['var', 'var/ringtree']],
    ]) {
      const server = await listening(
        run([...LOOPBACK, ...flags], { RINGTREE_DATA_DIR: '' }, command, cwd),
      );
      expect((await server.post('/write', 'm value=1')).status).toBe(204);
      await stop(server, 'SIGTERM');
      expect(fs.readdirSync(cwd, { recursive: true }).slice(0, 2)).toEqual(expected);
    }
  });

  it('of a newer format is refused untouched', async () => {
    const folder = path.dirname(tempFile('ringtree 4\n', 'format'));
    const { mtimeMs } = fs.statSync(folder);
    for (const args of [LOOPBACK, ['export'], ['import', linesFile('')]]) {
      const { code, stderr } = await run([...args, '--data-dir', folder]).ended;
      expect([code, stderr]).toEqual([1, expect.stringContaining('has format version 4')]);
    }
    expect([fs.readdirSync(folder), fs.statSync(folder).mtimeMs]).toEqual([['format'], mtimeMs]);
  });

  it('that is deleted is written out again, and a stop that cannot save it fails', async () => {
    const folder = path.join(tempFolder(), 'data');
    const first = await serve({}, '--data-dir', folder);
    await first.post('/write', 'm value=1');
    fs.rmSync(folder, { recursive: true });
    await until(() => first.output.stderr.includes('is written out again, and writes are taken'));
    await stop(first, 'SIGKILL');

    const second = await serve({}, '--data-dir', folder);
    expect(await second.search('')).toEqual(['m']);
    fs.renameSync(folder, `${folder}.old`);
    fs.writeFileSync(folder, '');
    await until(async () => (await second.post('/write', 'm value=2')).status === 503);
    const { code, stderr } = await stop(second, 'SIGTERM');
    expect([code, stderr]).toEqual([1, expect.stringContaining('its data is not saved')]);
  });

  it('is read by check-config, which warns of a loss beside a running server', async () => {
    const folder = tempFolder();
    const file = (retention) => ({
      metrics: { m: { frequency: 60 } },
      'retention-in-memory': retention,
    });
    const server = await serve(file('48h'), '--data-dir', folder);
    await server.post('/write', `m value=1 ${T0}\nm value=2 ${T0 + 3600}`);
    const sizes = () =>
      fs.readdirSync(folder).map((name) => [name, fs.statSync(path.join(folder, name)).size]);
    const before = sizes();
    const [wrong, right] = await Promise.all(
      ['48m', '48h'].map(
        (retention) =>
          run(['check-config', tempFile(JSON.stringify(file(retention))), '--data-dir', folder])
            .ended,
      ),
    );
    expect(wrong.stdout).toContain(
      'Warning: 1 series of "m" go from 1m:2d (Float) to 1m:48m (Float) and would lose range',
    );
    expect(right.stdout).toContain('1 series, which keep their data as it is');
    expect([wrong.code, wrong.stderr, sizes()]).toEqual([0, '', before]);
  });

  it('keeps its series when the real process sees its clock set forward', async () => {
    const preload = tempFile(
      `const now = Date.now;
      let offsetMs = -86_400_000;
      Date.now = () => now() + offsetMs;
      process.on('SIGUSR2', () => (offsetMs = 0));`,
      'clock.cjs',
    );
    const file = tempFile(JSON.stringify({ schemes: [{ pattern: '*', retentions: '1s:10s' }] }));
    const command = [process.execPath, '--require', preload, 'dist/cli.js'];
    const server = await listening(run([...LOOPBACK, '--config', file], {}, command));
    await server.post('/write', 'm value=1');
    server.child.kill('SIGUSR2');
    await until(() => server.output.stderr.includes('the clock was set forward'));
    expect(await server.search('')).toEqual(['m']);
  });

  it('that is a file is refused in one line', async () => {
    const { stderr } = await run([...LOOPBACK, '--data-dir', linesFile('')]).ended;
    expect(stderr).toMatch(/^ringtree: the data folder .* cannot be used: EEXIST.*\n$/);
  });
});

it.each(['SIGKILL', 'SIGTERM'])(
  'alerts come back after %s, and nobody is told twice',
  async (signal) => {
    const receiver = await startReceiver();
    const hot = { id: 'hot', path: '*', every: 1, func: 'last', type: 'isAbove', params: [5] };
    const config = {
      alerts: [hot, { ...hot, id: 'slow', for: '1h' }],
      notify: [{ type: 'webhook', url: receiver.url }],
    };
    const flags = ['--data-dir', tempFolder()];
    const episodes = async (server) => {
      const [table] = await server.query(0, Date.now() / 1000 + 9, 1, '@alerts');
      return rowsOf(table).map((row) => ({ ...row, timeEnd: row.state === 'ok' && row.timeEnd }));
    };
    const first = await serve(config, ...flags);
    await first.post('/write', 'ends value=9\nstays value=9');
    await receiver.bodies(2);
    await first.post('/write', 'ends value=1\nstays value=20');
    await until(async () => (await episodes(first))[1].worst === 20);
    await receiver.bodies(3);
    await until(async () => (await first.getJson('/api/alerts')).alerts.length === 2);
    const brief = ({ alerts }) =>
      alerts.map(({ id, path, state, since }) => [id, path, state, since]);
    const before = [brief(await first.getJson('/api/alerts')), await episodes(first)];
    await stop(first, signal);

    const second = await serve(config, ...flags);
    expect([brief(await second.getJson('/api/alerts')), await episodes(second)]).toEqual(before);
    await second.post('/write', 'stays value=1');
    const told = (await receiver.bodies(4)).map(({ path, status }) => `${path} ${status}`);
    expect(told).toEqual(['ends created', 'stays created', 'ends ok', 'stays ok']);
    expect(await episodes(second)).toMatchObject([{}, { time: before[1][1].time, state: 'ok' }]);
  },
);

describe('export and import', () => {
  const config = tempFile.bind(
    undefined,
    JSON.stringify({
      metrics: { flops: { frequency: 60 } },
      schemes: [
        { pattern: 'exact', retentions: '1s:1d', storage: 'Double' },
        { pattern: 'counter', retentions: '10s:1d', storage: 'Double' },
      ],
      'undeclared-metrics': 'store',
    }),
  );
  const cli = (folder, ...args) => run([...args, '--data-dir', folder, '--config', config()]).ended;
  const LINES = [
    `a\\ b.c\\.d,room=hall value=-1e-7 ${T0}`,
    `counter value=5i ${T0}`,
    `counter value=1000000000001i ${T0 + 10}`,
    `exact.pi value=3.141592653589793 ${T0 + 1}`,
    `meter value=1000000000001 ${T0}`,
    `meter value=1000000000001.125 ${T0 + 1}250`,
    `disk_free,cluster=my\\ site,hostname=Küche,path=/a\\,b\\=c,unit=B value=4.7855 ${T0}`,
    `flops,cluster=my\\ site,hostname=n.1,type=core,type-id=2 value=0.1 ${T0}`,
    `flops,cluster=my\\ site,hostname=n.1,type=core,type-id=2 value=0.2 ${T0 + 120}`,
  ];
  const TEXT = `${LINES.join('\n')}\n`;

  it.each([
    ['plain', TEXT],
    ['gzip', gzipSync(TEXT)],
    ['UTF-16 with CRLF', Buffer.from(`\ufeff${TEXT.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ])('%s comes out as it went in', async (_, content) => {
    const folder = tempFolder();
    const imported = await cli(folder, 'import', linesFile(content));
    expect(imported).toEqual({ code: 0, stdout: `Stored 9 samples in ${folder}\n`, stderr: '' });
    expect(await cli(folder, 'export')).toEqual({ code: 0, stdout: TEXT, stderr: '' });
  });

  it('export takes a pattern and a range, beside a running server', async () => {
    const folder = tempFolder();
    const server = await listening(run([...LOOPBACK, '--data-dir', folder, '--config', config()]));
    await server.post('/write', TEXT);
    const linesOf = async (...args) => (await cli(folder, 'export', ...args)).stdout.split('\n');
    expect(await linesOf('my site.flops')).toEqual([...LINES.slice(7), '']);
    const from = new Date((T0 + 1) * 1000).toISOString();
    expect(await linesOf('{exact,counter,meter}', '--from', from, '--to', `${T0 + 1}`)).toEqual([
      LINES[1],
      LINES[3],
      LINES[5],
      '',
    ]);
    expect((await cli(folder, 'export', 'typo')).stderr).toContain('nothing matches "typo"');
    expect((await cli(tempFolder(), 'export')).stderr).toContain('holds no data');
  });

  it('import goes through a long file, and names its bad lines and a damaged file', async () => {
    const lines = range(60_000, (n) => `exact.m value=${n},text="two\nlines" ${T0 + n}`);
    lines[55_000] = 'bad';
    const files = [
      linesFile(gzipSync(TEXT).subarray(0, 20), 'cut.gz'),
      linesFile(lines.join('\n')),
    ];
    const { code, stdout, stderr } = await cli(tempFolder(), 'import', ...files);
    expect(stdout).toMatch(
      /^Stored 59999 samples .*; skipped 59999 \(string\); refused 1 \(syntax\)/,
    );
    expect(stderr).toMatch(/cut.gz: the rest of it cannot be read.*\n.*: line 110001: expected/);
    expect(code).toBe(1);
  });

  it('import keeps the whole lines of a file that is cut off', async () => {
    const packed = gzipSync(
      range(3000, (n) => `exact.m value=${Math.sin(n)} ${T0 + n}\n`).join(''),
    );
    const whole = String(gunzipSync(packed.subarray(0, 9000), { finishFlush: 2 })).split('\n');
    const { stdout } = await cli(tempFolder(), 'import', linesFile(packed.subarray(0, 9000)));
    expect(stdout).toMatch(new RegExp(`^Stored ${whole.length - 1} samples in [^;]*$`));
  });

  it('a Double of the default scheme stays one when its first value has a fraction', async () => {
    const [first, second] = [tempFolder(), tempFolder()];
    await cli(first, 'import', linesFile(`d value=1i ${T0}\nd value=1234567890123.5 ${T0}`));
    await cli(second, 'import', linesFile((await cli(first, 'export')).stdout));
    expect((await cli(second, 'export')).stdout).toContain('value=1234567890123.5 ');
  });

  it('import stops at a missing file before it has done anything', async () => {
    const folder = tempFolder();
    const { stderr } = await cli(folder, 'import', linesFile(TEXT), 'missing.lp');
    expect([stderr, fs.readdirSync(folder)]).toEqual([
      'ringtree: missing.lp: there is no such file\n',
      [],
    ]);
  });
});
