import { once } from 'node:events';
import { connect } from 'node:net';

const CONNECTIONS = 4;

/**
 * Posts the bodies to `/write` in order over a few connections, and returns the seconds that took.
 * It speaks just enough HTTP itself, because Node's client is slower than the servers measured.
 */
export async function postAll(port: number, bodies: readonly Buffer[]): Promise<number> {
  let next = 0;
  const startMs = performance.now();
  await Promise.all(
    Array.from({ length: CONNECTIONS }, () => postEach(port, () => bodies[next++])),
  );
  return (performance.now() - startMs) / 1000;
}

async function postEach(port: number, take: () => Buffer | undefined): Promise<void> {
  const socket = connect({ host: '127.0.0.1', port, noDelay: true }).setEncoding('latin1');
  await once(socket, 'connect');
  const sendNext = (): boolean => {
    const body = take();
    if (body === undefined) return false;
    socket.cork();
    socket.write(`POST /write HTTP/1.1\r\nHost: 127.0.0.1:${port}\r\n`);
    socket.write(`Content-Length: ${body.length}\r\n\r\n`);
    socket.write(body);
    socket.uncork();
    return true;
  };

  try {
    if (!sendNext()) return;
    let answer = '';
    for await (const text of socket as AsyncIterable<string>) {
      answer += text;
      if (!answer.includes('\r\n\r\n')) continue;
      if (!answer.startsWith('HTTP/1.1 204')) throw new Error(`a write was refused: ${answer}`);
      answer = '';
      if (!sendNext()) return;
    }
    throw new Error('the server closed the connection');
  } finally {
    socket.destroy();
  }
}
