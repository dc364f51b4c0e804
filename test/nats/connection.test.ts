import { jetstreamManager } from '@nats-io/jetstream';
import { createAccount, createOperator, createUser } from '@nats-io/nkeys';
import { connect } from '@nats-io/transport-node';
import { describe, expect, onTestFinished } from 'vitest';
import { run, serve, tempFile, tempFolder } from '../support/process.js';
import { freePort, itWithProgram } from '../support/programs.js';
import { range, T0 } from '../support/store.js';
import { until } from '../support/time.js';

const it = itWithProgram.bind(undefined, 'nats-server');
const stop = ({ child, ended }, signal = 'SIGTERM') => child.kill(signal) && ended;
/** With `sum`, a message that is stored twice shows. */
const SCHEMES = [{ pattern: '*', retentions: '1s:1h', modifier: 'sum' }];

async function natsServer(...flags) {
  const port = await freePort();
  const args = ['-a', '127.0.0.1', '-p', `${port}`, '-js', '-sd', tempFolder(), ...flags];
  return {
    address: `nats://127.0.0.1:${port}`,
    async start() {
      const running = run(args, {}, ['nats-server']);
      await until(() => running.output.stderr.includes('Server is ready'));
      return running;
    },
    async client(login = {}) {
      const options = {
        servers: `127.0.0.1:${port}`,
        reconnectTimeWait: 50,
        maxReconnectAttempts: -1,
      };
      const connection = await connect({ ...options, ...login });
      onTestFinished(() => connection.close());
      return connection;
    },
  };
}

const figure = async (server, name) =>
  Number(
    new RegExp(`^ringtree_${name}\\S* (\\S+)`, 'm').exec(
      await (await server.get('/metrics')).text(),
    )[1],
  );
const reaches = (server, name, value) => until(async () => (await figure(server, name)) === value);

describe('core NATS', () => {
  it('is waited for, and found again after its restart; messages beside metrics cost nothing', async () => {
    const nats = await natsServer('--user', 'me', '--pass', 'secret');
    const subscriptions = [{ 'subscribe-to': 'updates.>', 'cluster-tag': 'fritz' }];
    const server = await serve({
      nats: { address: nats.address, username: 'me', password: 'secret', subscriptions },
    });
    expect(await figure(server, 'nats_connected')).toBe(0);

    for (const round of range(2)) {
      const running = await nats.start();
      await reaches(server, 'nats_connected', 1);
      const client = await nats.client({ user: 'me', pass: 'secret' });
      const lines = [
        `a${round},hostname=h value=1`,
        'job,hostname=h event=it has begun',
        'bad',
        `b${round},cluster=alex,hostname=h value=1`,
      ];
      client.publish('updates.x', lines.join('\n'));
      await reaches(server, 'samples_stored_total', 2 * round + 2);
      await client.close();
      await stop(running);
      await reaches(server, 'nats_connected', 0);
    }
    expect(await server.search('')).toEqual(['alex.h.b0', 'alex.h.b1', 'fritz.h.a0', 'fritz.h.a1']);
    expect(await figure(server, 'nats_disconnects_total')).toBe(2);
    const { code, stderr } = await stop(server);
    expect([code, stderr.match(/has bad lines/g).length, stderr.includes('secret')]).toEqual([
      0,
      1,
      false,
    ]);
  });

  it('with a wrong password, Ringtree serves and says why it is not connected', async () => {
    const nats = await natsServer('--user', 'me', '--pass', 'right');
    await nats.start();
    const server = await serve({ nats: nats.address.replace('//', '//me:secret@') });
    await until(() => server.output.stderr.includes('Authorization Violation'));
    expect([
      await figure(server, 'nats_connected'),
      server.output.stderr.includes('secret'),
    ]).toEqual([0, false]);
  });

  it('takes a credentials file', async () => {
    const [operator, account, user] = [createOperator(), createAccount(), createUser()];
    const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
    const jwt = (issuer, subject, nats) => {
      const claims = {
        iat: 1,
        iss: issuer.getPublicKey(),
        sub: subject.getPublicKey(),
        nats: { ...nats, version: 2 },
      };
      const text = `${encode({ typ: 'JWT', alg: 'ed25519-nkey' })}.${encode(claims)}`;
      return `${text}.${Buffer.from(issuer.sign(Buffer.from(text))).toString('base64url')}`;
    };
    const unlimited = { subs: -1, data: -1, payload: -1 };
    const accountJwt = jwt(operator, account, {
      type: 'account',
      limits: { ...unlimited, conn: -1 },
    });
    const config = [
      `operator: ${jwt(operator, operator, { type: 'operator' })}`,
      'resolver: MEMORY',
      `resolver_preload: { ${account.getPublicKey()}: ${accountJwt} }`,
    ];
    const port = await freePort();
    run(['-a', '127.0.0.1', '-p', `${port}`, '-c', tempFile(config.join('\n'), 'nats.conf')], {}, [
      'nats-server',
    ]);
    const block = (name, text) =>
      `-----BEGIN ${name}-----\r\n${text}\r\n------END ${name}------\r\n`;
    const creds =
      block('NATS USER JWT', jwt(account, user, { type: 'user', ...unlimited })) +
      block('USER NKEY SEED', Buffer.from(user.getSeed()));
    const nats = {
      address: `127.0.0.1:${port}`,
      'creds-file-path': tempFile(creds),
      'subscribe-to': 'a',
    };
    expect(await reaches(await serve({ nats }), 'nats_connected', 1)).toBe(true);
  });

  it('drops and counts what finds no room, and stores the rest', async () => {
    const nats = await natsServer();
    await nats.start();
    const server = await serve({ nats: nats.address, limits: { 'nats-queue': 1000 } });
    await reaches(server, 'nats_connected', 1);
    const client = await nats.client();
    for (const line of ['a value=1'.padEnd(1001), 'b value=1']) client.publish('updates', line);
    await reaches(server, 'samples_stored_total', 1);
    expect([
      await figure(server, 'nats_slow_consumer_drops_total'),
      await server.search(''),
    ]).toEqual([1, ['b']]);
  });
});

describe('JetStream', () => {
  async function setUp() {
    const nats = await natsServer();
    const running = await nats.start();
    const manager = await jetstreamManager(await nats.client());
    const addStream = () => manager.streams.add({ name: 'metrics', subjects: ['updates.*'] });
    await addStream();
    const configOf = (more = {}) => ({
      schemes: SCHEMES,
      nats: {
        address: nats.address,
        subscriptions: [{ 'subscribe-to': 'updates.*', stream: 'metrics', ...more }],
      },
    });
    /** Each message has one sample for each of 50 series. */
    const publish = async (steps, subject = 'updates.a') => {
      for (const step of steps) {
        const lines = range(50, (n) => `${subject}.s${n} value=1 ${T0 + step}`).join('\n');
        await until(() =>
          manager
            .jetstream()
            .publish(subject, lines, { msgID: subject + step })
            .catch(() => false),
        );
      }
    };
    const settled = () =>
      until(async () => {
        const all = await manager.consumers
          .list('metrics')
          .next()
          .catch(() => []);
        return all.length > 0 && all.every((info) => info.num_pending + info.num_ack_pending === 0);
      });
    return { nats, running, manager, addStream, configOf, publish, settled };
  }

  async function expectOnce(server, count, pattern = '*.*.*', seriesCount = 50) {
    const lines = await server.query(T0, T0 + count - 1, count, pattern);
    const values = lines.flatMap(({ datapoints }) => datapoints.map(([value]) => value));
    expect([values.length, values.filter((value) => value !== 1)]).toEqual([
      seriesCount * count,
      [],
    ]);
  }

  it('loses and repeats nothing when Ringtree is killed or NATS restarts in mid-stream', async () => {
    const { nats, running, configOf, publish, settled } = await setUp();
    const args = [configOf(), '--data-dir', tempFolder()];
    await publish(range(100));
    let server = await serve(...args);
    const publishing = publish(range(2900, (n) => n + 100));
    for (const count of [150, 100, 50]) {
      await until(async () => (await figure(server, 'nats_messages_total')) >= count);
      if (count === 100) {
        await stop(running);
        await nats.start();
      } else {
        await stop(server, 'SIGKILL');
        server = await serve(...args);
      }
    }
    await publishing;
    await settled();
    await expectOnce(server, 3000);
  });

  it('passes over a message that comes again, but not one of a stream that was made anew', async () => {
    const { manager, addStream, configOf, publish, settled } = await setUp();
    const args = [configOf({ durable: 'mine' }), '--data-dir', tempFolder()];
    await publish(range(5));
    const first = await serve(...args);
    await settled();
    await stop(first, 'SIGKILL');
    await manager.consumers.delete('metrics', 'mine');
    const second = await serve(...args);
    await reaches(second, 'nats_repeated_total', 5);

    await manager.streams.delete('metrics');
    await addStream();
    await publish([5, 6]);
    await reaches(second, 'nats_messages_total', 2);
    await expectOnce(second, 7);
  });

  it('two instances are replicas, or with different subjects split a site', async () => {
    const { configOf, publish } = await setUp();
    const servers = [await serve(configOf()), await serve(configOf(), '--memory-only')];
    const half = await serve(configOf({ 'subscribe-to': 'updates.b' }));
    for (const subject of ['updates.a', 'updates.b']) await publish(range(10), subject);
    for (const server of servers) {
      await reaches(server, 'nats_messages_total', 20);
      await expectOnce(server, 10, '*.*.*', 100);
    }
    await reaches(half, 'nats_messages_total', 10);
    expect(await half.search('*.*')).toEqual(['updates.b']);
  });
});
