import { once } from 'node:events';
import { connect as connectTls } from 'node:tls';
import { gzipSync } from 'node:zlib';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { CarbonIngester } from '../../../src/ingest/carbon/ingester.js';
import { CarbonReceiver } from '../../../src/ingest/carbon/receiver.js';
import { bind } from '../../../src/system/binding.js';
import { connectTo, sendTo } from '../../support/carbon.js';
import { createLog } from '../../support/log.js';
import { CELL_SCHEME, createStore, range, T0 } from '../../support/store.js';
import { until } from '../../support/time.js';

async function start(file = {}, maxConnections = 100) {
  const parts = createStore(file, { nowMs: T0 * 1000 });
  const { log, logged } = createLog();
  const disk = { isFailing: false, sync: undefined, committed: 0 };
  const durability = {
    check() {
      if (disk.isFailing) throw new Error('the disk is full');
    },
    commit() {
      disk.committed = parts.store.counters.stored;
      return disk.sync;
    },
  };
  parts.appender.persistTo(durability);
  const ingester = new CarbonIngester(parts.appender, log);
  const receiver = new CarbonReceiver(ingester, maxConnections);
  const sockets = [];
  receiver.server.on('connection', (socket) => sockets.push(socket));
  const { port } = await bind(receiver.server, { host: '127.0.0.1', ip: '127.0.0.1', port: 0 }, '');
  onTestFinished(() => receiver.stop());
  const address = `127.0.0.1:${port}`;
  return {
    ...parts,
    receiver,
    ingester,
    disk,
    logged,
    port,
    sockets,
    connect: () => connectTo(address),
    send: (data) => sendTo(address, data),
    counters: () => JSON.parse(JSON.stringify(parts.store.counters)),
    valueOf: (name) => parts.read(name, T0, T0, 10)[0],
  };
}

const manyLines = (count) => range(count, (n) => `many.m${n % 20} ${n} ${T0}\n`).join('');

describe('ordinary input', () => {
  const text = `\ufeffKüche.温度\t21.5  ${T0}\r\n\r\n  \nb 2 -1\rc 3 ${T0}.9`;
  const utf16 = Buffer.from(text, 'utf16le');
  const encoded = [
    ['UTF-8', Buffer.from(text)],
    ['UTF-16LE', utf16],
    ['UTF-16BE', Buffer.from(utf16).swap16()],
  ];

  it.each(encoded)('is stored from %s that arrives byte by byte', async (_, bytes) => {
    const carbon = await start();
    const { socket, write, closed } = await carbon.connect();
    for (const [at, byte] of bytes.entries()) {
      await write(Buffer.of(byte));
      await until(() => carbon.sockets[0]?.bytesRead > at);
    }
    socket.end();
    await closed;
    expect(['Küche.温度', 'b', 'c'].map(carbon.valueOf)).toEqual([21.5, 2, 3]);
    expect(carbon.ingester.counts).toEqual({ lines: 3, refused: 0, dropped: 0 });
    expect([carbon.disk.committed, carbon.logged]).toEqual([3, []]);
  });

  it('is stored while the connection stays open, and also when it is short and has no end', async () => {
    const carbon = await start();
    await (await carbon.connect()).write('a 1 -1\n');
    await until(() => carbon.disk.committed === 1);
    await carbon.send('GET 2 -1');
    await carbon.send('');
    expect([carbon.paths(), carbon.logged]).toEqual([['GET', 'a'], []]);
  });

  it('takes tags to the paths that line protocol takes them to', async () => {
    const carbon = await start();
    const plain = createStore();
    const names = [
      'clock;cluster=c;hostname=n1.example.org;type=core;type-id=3;unit=MHz',
      'disk.free;path=/home;host=h',
      'house.heat;room=hall;floor=1',
    ];
    await carbon.send(names.map((name) => `${name} 1 -1`).join('\n'));
    plain.send(names.map((name) => `${name.replaceAll(';', ',')} value=1`).join('\n'));
    expect(carbon.paths()).toHaveLength(3);
    expect(carbon.paths()).toEqual(plain.paths());
    expect(carbon.store.find(['c', 'n1.example.org', 'core3', 'clock']).unit).toBe('MHz');
  });
});

describe('what is left out', () => {
  it('is counted by reason, logged once a minute for each, and spoils no other line', async () => {
    const limits = { line: 100, segment: 10, depth: 3, memory: '120kB' };
    const carbon = await start({ limits, schemes: [CELL_SCHEME] });
    const bad = {
      syntax: 'a one -1',
      name: 'a. 1 -1',
      'out-of-range': 'a inf -1',
      line: `a 1 ${' '.repeat(100)}-1`,
      segment: 'abcdefghijk 1 -1',
      depth: 'a.b.c.d 1 -1',
      future: `a 1 ${T0 + 601}`,
      'too-old': 'a 1 5',
      memory: 'c 1 -1',
    };
    const lines = ['a 1 -1', 'b 1 -1', ...Object.values(bad), 'a nan -1', 'b 2 -1', ''].join('\n');
    await carbon.send(lines + lines);
    expect(carbon.counters()).toMatchObject({
      stored: 6,
      skipped: { nan: 2 },
      refused: Object.fromEntries(Object.keys(bad).map((reason) => [reason, 2])),
    });
    expect(carbon.ingester.counts).toEqual({ lines: 26, refused: 18, dropped: 0 });
    expect(carbon.logged).toMatchObject(
      Object.keys(bad).map((reason) => ({ reason, sender: '127.0.0.1' })),
    );
    carbon.clock.nowMs += 60_000;
    await carbon.send(bad.syntax);
    expect(carbon.logged).toHaveLength(10);
  });

  it('includes undeclared metrics where the configuration says so', async () => {
    const carbon = await start({ metrics: { load: { frequency: 10 } } });
    await carbon.send('h.load 1 -1\nh.other 1 -1\n');
    expect([carbon.paths(), carbon.counters().skipped]).toEqual([['h.load'], { undeclared: 1 }]);
  });

  it('includes an endless line, which is refused before its end, and once', async () => {
    const carbon = await start();
    const { socket, write, closed } = await carbon.connect();
    await write(Buffer.alloc(20_000_000, 'x'));
    await until(() => carbon.counters().refused.line === 1);
    socket.end(' 1 -1\na 1 -1\n');
    await closed;
    expect([carbon.paths(), carbon.counters().refused]).toEqual([['a'], { line: 1 }]);
  });
});

describe('another protocol', () => {
  const expectRefused = async (carbon, reason, cause) => {
    await until(() => carbon.logged.length > 0 && carbon.receiver.connectionCount === 0);
    expect(carbon.logged).toMatchObject([{ msg: expect.stringMatching(cause) }]);
    expect(carbon.ingester.refusedConnections.toJSON()).toEqual({ [reason]: 1 });
    expect([carbon.paths(), carbon.ingester.counts.lines]).toEqual([[], 0]);
  };

  it.each([1, 100_000])('cannot write by a POST whose URL has %d characters', async (length) => {
    const carbon = await start();
    const url = `http://127.0.0.1:${carbon.port}/${'x'.repeat(length)}`;
    await expect(fetch(url, { method: 'POST', body: '\na 1 -1\n' })).rejects.toThrow();
    await expectRefused(carbon, 'http', /speaks HTTP/);
  });

  it('is known when its first word arrives alone', async () => {
    const carbon = await start();
    const { write } = await carbon.connect();
    await write('POST ');
    await until(() => carbon.sockets[0]?.bytesRead > 0);
    await write('/ HTTP/1.1\r\n\r\na 1 -1\n');
    await expectRefused(carbon, 'http', /speaks HTTP/);
  });

  it('is named in the log if it is TLS', async () => {
    const carbon = await start();
    await once(connectTls({ host: '127.0.0.1', port: carbon.port }), 'error');
    await expectRefused(carbon, 'tls', /speaks TLS/);
  });

  it.each([
    ['pickle', Buffer.from('\0\0\0\x1d(lp0\n(Va\np1\n(I1\nI2\ntp2\ntp3\na.'), /pickle.*plaintext/],
    ['gzip', gzipSync('a 1 -1\n'), /gzip/],
  ])('is named in the log if it is %s', async (reason, bytes, cause) => {
    const carbon = await start();
    await carbon.send(bytes);
    await expectRefused(carbon, reason, cause);
  });
});

it('closes connections past the limit, and takes new ones when there is room', async () => {
  const carbon = await start({}, 1);
  const first = await carbon.connect();
  await carbon.send('refused 1 -1\n');
  first.socket.end();
  await until(() => carbon.receiver.connectionCount === 0);
  await carbon.send('taken 1 -1\n');
  expect(carbon.paths()).toEqual(['taken']);
  expect(carbon.logged).toMatchObject([{ msg: expect.stringMatching(/max-connections is 1/) }]);
});

describe('back-pressure', () => {
  const COUNT = 100_000;
  /** One chunk at work, and the socket's own buffer, which may take one more when nearly full. */
  const MAX_READ_BYTES = 4 * 65_536;
  const isPaused = (socket) => socket?.readableLength >= socket?.readableHighWaterMark;

  it('stops reading while the disk fails, and loses nothing', async () => {
    const carbon = await start();
    carbon.disk.isFailing = true;
    const sent = carbon.send(manyLines(COUNT));
    await until(() => isPaused(carbon.sockets[0]));
    expect(carbon.sockets[0].bytesRead).toBeLessThanOrEqual(MAX_READ_BYTES);
    expect(carbon.logged).toMatchObject([{ msg: expect.stringMatching(/held back/) }]);
    expect(carbon.paths()).toEqual([]);
    carbon.disk.isFailing = false;
    await sent;
    expect([carbon.disk.committed, carbon.valueOf('many.m19')]).toEqual([COUNT, COUNT - 1]);
  });

  it('stops reading until a commit is over', async () => {
    const carbon = await start();
    let release;
    carbon.disk.sync = new Promise((resolve) => (release = resolve));
    const sent = carbon.send(manyLines(COUNT));
    await until(() => carbon.disk.committed > 0 && isPaused(carbon.sockets[0]));
    expect(carbon.sockets[0].bytesRead).toBeLessThanOrEqual(MAX_READ_BYTES);
    release();
    await sent;
    expect(carbon.disk.committed).toBe(COUNT);
  });

  it('keeps what it had read when the sender resets, but for a line that is cut', async () => {
    const carbon = await start();
    let release;
    carbon.disk.sync = new Promise((resolve) => (release = resolve));
    const { socket, write } = await carbon.connect();
    await write('a 1 -1\n');
    await until(() => carbon.disk.committed === 1);
    await write('b 1 -1\nc 1 1700');
    await until(() => carbon.sockets[0].readableLength > 0);
    socket.resetAndDestroy();
    await until(() => carbon.sockets[0].destroyed);
    release();
    await until(() => carbon.receiver.connectionCount === 0);
    expect([carbon.paths(), carbon.counters().refused]).toEqual([['a', 'b'], { syntax: 1 }]);
  });
});

describe('a stop', () => {
  it('stores what senders had sent, read or not', async () => {
    const carbon = await start();
    const senders = await Promise.all(range(40, () => carbon.connect()));
    await Promise.all(senders.map(({ write }) => write(`${manyLines(100)}last 1 ${T0}`)));
    await carbon.receiver.stop();
    expect([carbon.disk.committed, carbon.logged]).toEqual([4040, []]);
  });

  it('ends although a sender never pauses, and says so', async () => {
    const carbon = await start();
    const { socket } = await carbon.connect();
    const lines = manyLines(10_000);
    const sendMore = (error?) => error || socket.write(lines, sendMore);
    sendMore();
    await until(() => carbon.disk.committed > 0);
    await carbon.receiver.stop();
    expect(carbon.receiver.connectionCount).toBe(0);
    expect(carbon.logged[0].msg).toMatch(/cuts off senders/);
  });

  it('does not wait for a failing disk, and says how many lines that cost', async () => {
    const carbon = await start();
    carbon.disk.isFailing = true;
    await (await carbon.connect()).write(manyLines(100));
    await carbon.receiver.stop();
    expect(carbon.logged.at(-1)).toMatchObject({ dropped: 100 });
  });
});

it('holds tagged names to the limits on units and tags', async () => {
  const carbon = await start({ metrics: { load: {} } });
  const tags = (count) => range(count, (n) => `;t${n}=x`).join('');
  const names = [`;unit=${'W'.repeat(257)}`, tags(256), tags(255)];
  await carbon.send(names.map((name) => `load;host=h${name} 1 ${T0}\n`).join(''));
  expect(carbon.counters()).toMatchObject({ stored: 1, refused: { unit: 1, tags: 1 } });
  expect(carbon.paths()).toEqual(['default.h.load']);
});

it.each([`${T0}.123`, `${T0}123`, `${T0}123000`, `${T0}123000000`])(
  'hands the store the milliseconds of the timestamp %s, and all digits of the value',
  async (timestamp) => {
    const carbon = await start();
    const write = vi.spyOn(carbon.store, 'write');
    await carbon.send(`a.b 0.12345678901234568 ${timestamp}\n`);
    const [[, timeSec, value]] = write.mock.calls;
    expect([Math.round(timeSec * 1000), value]).toEqual([T0 * 1000 + 123, 0.12345678901234568]);
  },
);
