import { once } from 'node:events';
import { connect } from 'node:net';
import Koa from 'koa';
import { expect, it, vi } from 'vitest';
import { listen } from '../../src/http/listen.js';
import { createStore } from '../support/store.js';

it('a stop waits for half a request, but not for a connection that has sent nothing', async () => {
  const listener = await listen(new Koa(), { ip: '127.0.0.1', port: 0 }, createStore().store);
  const { port } = listener.address;
  const [silent, slow] = [connect(port, '127.0.0.1'), connect(port, '127.0.0.1')];
  await new Promise((resolve) => slow.write('GET / HTTP/1.1\r\n', resolve));
  await fetch(`http://127.0.0.1:${port}`);

  // The time that a stop allows never runs out.
  vi.useFakeTimers({ toFake: ['setTimeout'] });
  const closed = listener.close();
  await once(silent, 'close');
  slow.write('Host: localhost\r\n\r\n');
  expect(String(await once(slow, 'data'))).toMatch(/^HTTP\/1.1 404/);
  await closed;
});
