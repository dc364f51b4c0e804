import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { until } from './time.js';

/**
 * A server on loopback that keeps what is posted to it. With the status null, it never answers.
 * The status may also be a function of the body.
 */
export async function startReceiver(status = 200) {
  const server = createServer(async (incoming, response) => {
    const { url, headers } = incoming;
    const body = JSON.parse(await text(incoming));
    receiver.requests.push({ url, headers, body });
    const answer = typeof receiver.status === 'function' ? receiver.status(body) : receiver.status;
    if (answer !== null) response.writeHead(answer).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const receiver = {
    status,
    url: `http://127.0.0.1:${server.address().port}`,
    requests: [],
    /** The bodies, once there are so many. */
    async bodies(count) {
      await until(() => receiver.requests.length >= count);
      return receiver.requests.map((request) => request.body);
    },
  };
  return receiver;
}

/** Passes requests on to `HOST:PORT`, and answers 502 while `isDown`. */
export async function startProxy(address) {
  const server = createServer((incoming, response) => {
    const { url, method, headers } = incoming;
    if (proxy.isDown) return void response.writeHead(502).end();
    const outgoing = request(`http://${address}${url}`, { method, headers }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode)),
    );
    incoming.pipe(outgoing.on('error', () => response.destroy()));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const proxy = { isDown: false, url: `http://127.0.0.1:${server.address().port}` };
  return proxy;
}
