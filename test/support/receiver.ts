import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { until } from './time.js';

/** A server on loopback that keeps what is posted to it. With the status null, it never answers. */
export async function startReceiver(status = 200) {
  const server = createServer(async (request, response) => {
    const { url, headers } = request;
    const body = JSON.parse(await text(request));
    receiver.requests.push({ url, headers, body });
    if (receiver.status !== null) response.writeHead(receiver.status).end();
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
