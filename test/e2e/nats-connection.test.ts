import { createAccount, createOperator, createUser } from '@nats-io/nkeys';
import { expect } from 'vitest';
import {
  copyOf,
  certificateFor,
  describeEachServer,
  expectOnce,
  metric,
  natsServer,
  reaches,
  startRingtree,
  streamSetUp,
} from '../support/nats.js';
import { listening, run, tempFile, tempFolder } from '../support/process.js';
import { freePort } from '../support/programs.js';
import { range } from '../support/store.js';
import { until } from '../support/time.js';

/** Clients without a login may do anything. The user `me` has these permissions. */
const withPermissions = (permissions) => `
  no_auth_user: admin
  authorization { users: [
    { user: admin, password: admin }
    { user: me, password: secret, permissions: { ${permissions} } }
  ] }`;
const LOGIN = { username: 'me', password: 'secret' };

/** Node reads the certificates that it trusts at its start, so this takes a process. */
function serveTrusting(cert, nats) {
  const args = ['serve', '--listen', '127.0.0.1:0', '--config', tempFile(JSON.stringify({ nats }))];
  return listening(run(args, { NODE_EXTRA_CA_CERTS: cert }));
}

describeEachServer((it, program) => {
  /** Two servers of one cluster, which are not started yet. */
  async function cluster(config = '') {
    const [firstPort, secondPort] = [await freePort(), await freePort()];
    const member = (port, other, host) =>
      natsServer(
        program,
        `${config}
        cluster { name: c, listen: "127.0.0.1:${port}", routes: ["nats://127.0.0.1:${other}"] }`,
        { host },
      );
    return [
      await member(firstPort, secondPort, '127.0.0.1'),
      await member(secondPort, firstPort, '127.0.0.2'),
    ];
  }

  /** Starts the second server, and waits until the first has told its clients. */
  async function join(first, second, options = {}) {
    const client = await first.client({ reconnect: false, ...options });
    await second.start();
    await until(() => client.info.connect_urls?.length === 2);
  }

  it('is waited for, and found again after its restart; messages beside metrics cost nothing', async () => {
    const nats = await natsServer(program, 'authorization { user: me, password: secret }');
    const subscriptions = [{ 'subscribe-to': 'updates.>', 'cluster-tag': 'fritz' }];
    const server = await startRingtree({
      nats: { address: nats.address, ...LOGIN, subscriptions },
    });
    expect(await metric(server, 'nats_connected')).toBe(0);

    for (const round of range(2)) {
      await nats.start();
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
      await nats.stop();
      await reaches(server, 'nats_connected', 0);
    }
    expect(await server.search('')).toEqual(['alex.h.b0', 'alex.h.b1', 'fritz.h.a0', 'fritz.h.a1']);
    await reaches(server, 'nats_disconnects_total', 2);
    expect(server.said('has bad lines')).toMatchObject([{ line: 3 }]);
    expect(JSON.stringify(server.said(''))).not.toContain('secret');
  });

  it('with a wrong password, Ringtree serves and says why it is not connected', async () => {
    const nats = await natsServer(program, 'authorization { user: me, password: right }');
    await nats.start();
    const server = await startRingtree({ nats: nats.address.replace('//', '//me:secret@') });
    await until(() => server.said('Authorization Violation')[0]);
    expect(await metric(server, 'nats_connected')).toBe(0);
    expect(JSON.stringify(server.said(''))).not.toContain('secret');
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
    const nats = await natsServer(program, config.join('\n'));
    await nats.start();
    const block = (name, text) =>
      `-----BEGIN ${name}-----\r\n${text}\r\n------END ${name}------\r\n`;
    const creds =
      block('NATS USER JWT', jwt(account, user, { type: 'user', ...unlimited })) +
      block('USER NKEY SEED', Buffer.from(user.getSeed()));
    const server = await startRingtree({
      nats: {
        address: `127.0.0.1:${nats.port}`,
        'creds-file-path': tempFile(creds),
        'subscribe-to': 'a',
      },
    });
    expect(await reaches(server, 'nats_connected', 1)).toBe(true);
  });

  it('drops and counts what finds no room, and stores the rest', async () => {
    const nats = await natsServer(program);
    await nats.start();
    const server = await startRingtree({ nats: nats.address, limits: { 'nats-queue': 1000 } });
    await reaches(server, 'nats_connected', 1);
    const client = await nats.client();
    for (const line of ['a value=1'.padEnd(1001), 'b value=1']) client.publish('updates', line);
    await reaches(server, 'samples_stored_total', 1);
    expect(await metric(server, 'nats_slow_consumer_drops_total')).toBe(1);
    expect(await server.search('')).toEqual(['b']);
  });

  it('a refused subscription is tried again, and the link is not healthy meanwhile', async () => {
    const [denied, allowed] = ['b', 'other'].map((subject) =>
      withPermissions(`subscribe: { deny: ${subject} }`),
    );
    const nats = await natsServer(program, denied);
    await nats.start();
    const subscriptions = [{ 'subscribe-to': 'a' }, { 'subscribe-to': 'b' }];
    const server = await startRingtree({
      nats: { address: nats.address, ...LOGIN, subscriptions },
    });
    const client = await nats.client();
    await until(() => server.said('Permissions Violation')[0]);

    // The second time, the permission is taken from a subscription that is running.
    for (const round of range(2)) {
      await reaches(server, 'nats_subscriptions_failing', 1);
      expect(await metric(server, 'nats_connected')).toBe(0);
      client.publish('a', 'a value=1');
      await reaches(server, 'nats_messages_total', 2 * round + 1);
      nats.reload(allowed);
      await reaches(server, 'nats_connected', 1);
      client.publish('b', 'b value=1');
      await reaches(server, 'nats_messages_total', 2 * round + 2);
      nats.reload(denied);
    }
    expect(await metric(server, 'nats_disconnects_total')).toBe(0);
  });

  it("a subscription past the server's max_subscriptions does not count as healthy", async () => {
    const nats = await natsServer(program, 'max_subscriptions: 1');
    await nats.start();
    const subscriptions = [{ 'subscribe-to': 'a' }, { 'subscribe-to': 'b' }];
    const server = await startRingtree({ nats: { address: nats.address, subscriptions } });
    const line = await until(() => server.said('a subscription failed')[0]);
    expect(line).toMatchObject({ subject: 'b', reason: expect.stringMatching(/maximum subs/i) });
    expect(await metric(server, 'nats_connected')).toBe(0);
  });

  for (const subject of ['$JS.API.STREAM.INFO.>', '$JS.API.CONSUMER.MSG.NEXT.>']) {
    it(`a stream subscription without the permission for ${subject} is tried again`, async () => {
      const denied = withPermissions(`publish: { deny: "${subject}" }`);
      const { nats, configOf, publish } = await streamSetUp(program, {}, denied);
      await publish(0, 3);
      const config = configOf();
      const server = await startRingtree({ ...config, nats: { ...config.nats, ...LOGIN } });
      await until(() => server.said('Permissions Violation')[0]);
      expect(await metric(server, 'nats_connected')).toBe(0);
      expect(await metric(server, 'nats_streams_reading')).toBe(0);
      nats.reload(withPermissions('publish: { deny: other }'));
      await expectOnce(server, 3);
      await reaches(server, 'nats_connected', 1);
    });
  }

  it('a stream needs only the permissions that the manual lists', async () => {
    const requests = [
      'INFO',
      'STREAM.INFO.metrics',
      'CONSUMER.*.metrics.>',
      'CONSUMER.MSG.NEXT.metrics.*',
    ];
    const allow = JSON.stringify([...requests.map((one) => `$JS.API.${one}`), '$JS.ACK.>']);
    const permissions = withPermissions(`publish: { allow: ${allow} }, subscribe: "_INBOX.>"`);
    const { configOf, publish, settled } = await streamSetUp(program, {}, permissions);
    const config = { ...configOf(), nats: { ...configOf().nats, ...LOGIN } };
    const folder = tempFolder();
    await publish(0, 2);
    const first = await startRingtree(config, folder);
    await settled();
    const backup = copyOf(folder);
    await publish(2, 4);
    await settled();
    await first.stop();
    await expectOnce(await startRingtree(config, backup), 4);
  });

  it("goes on with the cluster's other server when the listed one is down", async () => {
    const [first, second] = await cluster();
    await first.start();
    const server = await startRingtree({ nats: first.address });
    await reaches(server, 'nats_connected', 1);
    await join(first, second);
    await first.stop();
    await until(() => server.said('connected to NATS')[1]);
    await reaches(server, 'nats_connected', 1);
    (await second.client()).publish('updates', 'm value=1');
    await reaches(server, 'samples_stored_total', 1);
    expect(server.said('connected to NATS')[1].server).toBe(`127.0.0.2:${second.port}`);
  });

  it("TLS checks an IP address against the certificate's, whether or not the address asks for TLS", async () => {
    const { cert, config } = certificateFor('IP:127.0.0.1');
    const [right, wrong] = [
      await natsServer(program, config),
      await natsServer(program, config, { host: '127.0.0.2' }),
    ];
    const plain = await natsServer(program);
    await Promise.all([right, wrong, plain].map((nats) => nats.start()));
    const secure = ({ address }) => address.replace('nats:', 'tls:');
    const { output } = await serveTrusting(cert, [
      secure(right),
      right.address,
      secure(wrong),
      secure(plain),
    ]);
    const linesOf = ({ port }) =>
      output.stderr.split('\n').filter((line) => line.includes(`:${port}"`));
    await until(() => linesOf(right)[1] && linesOf(wrong)[0] && linesOf(plain)[0]);
    expect(linesOf(right).map((line) => JSON.parse(line).msg)).toEqual(
      range(2, () => 'connected to NATS'),
    );
    expect(linesOf(wrong)[0]).toContain("127.0.0.2 is not in the cert's list");
    expect(linesOf(plain)[0]).toContain("does not support 'tls'");
  });

  it("TLS accepts a discovered server with the listed server's certificate", async () => {
    const { cert, config } = certificateFor('IP:127.0.0.1');
    const [first, second] = await cluster(config);
    await first.start();
    const server = await serveTrusting(cert, first.address);
    await reaches(server, 'nats_connected', 1);
    await join(first, second, { tls: { caFile: cert, host: '127.0.0.1' } });
    await first.stop();
    await until(() => server.output.stderr.includes(`"server":"127.0.0.2:${second.port}"`));
    expect(await metric(server, 'nats_connected')).toBe(1);
  });
});
