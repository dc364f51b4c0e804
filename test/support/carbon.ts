import { once } from 'node:events';
import { connect } from 'node:net';
import { onTestFinished } from 'vitest';

/** A sender to a Carbon port on loopback. `closed` resolves when Ringtree is done with it. */
export async function connectTo(address) {
  const socket = connect({ host: '127.0.0.1', port: Number(address.split(':').at(-1)) });
  onTestFinished(() => void socket.destroy());
  const closed = new Promise((resolve) => socket.on('close', resolve));
  await once(socket, 'connect');
  // Ringtree resets a connection that it refuses.
  socket
    .on('error', () => undefined)
    .setNoDelay()
    .resume();
  const write = (data) => new Promise((resolve) => socket.write(data, resolve));
  return { socket, closed, write };
}

/** Sends all on one connection, and waits until it has been stored. */
export async function sendTo(address, data) {
  const { socket, closed } = await connectTo(address);
  socket.end(data);
  await closed;
}
