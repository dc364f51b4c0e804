// Answers to requests that Node's parser rejects, and that therefore never reach the app.
import { STATUS_CODES, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import type { Counters } from '../base/counters.js';
import { limitMessage, type Limits } from '../base/limits.js';

/** How long a client may go on sending. Closing while it still sends would lose the answer. */
const LINGER_MS = 1000;

/** Node would answer with a bare status, which does not say what to change. */
export function explainClientErrors(server: Server, limits: Limits, counters: Counters): void {
  const responses = new WeakMap<Duplex, ServerResponse>();
  const remember = ({ socket }: IncomingMessage, response: ServerResponse): void => {
    responses.set(socket, response);
    response.once('close', () => responses.get(socket) === response && responses.delete(socket));
  };
  server.on('request', remember).on('checkContinue', remember);

  server.on('clientError', ({ code = '' }: NodeJS.ErrnoException, socket) => {
    // The parser fails again for each further piece of a request that has been answered.
    if (socket.writableEnded && code.startsWith('HPE_')) return;
    const refusal = refusalFor(code, limits);
    if (!refusal || !socket.writable || responses.get(socket)?.headersSent) {
      socket.destroy();
      return;
    }
    socket.end(formatAnswer(...refusal));
    if (code !== 'HPE_HEADER_OVERFLOW') {
      socket.destroy();
      return;
    }
    counters.refused.add('headers');
    setTimeout(() => socket.destroy(), LINGER_MS).unref();
  });
}

/** Returns nothing for a failure of the connection itself. */
function refusalFor(code: string, limits: Limits): [status: number, message: string] | undefined {
  if (code === 'HPE_HEADER_OVERFLOW') {
    const problem = 'the URL and headers are too long; give a variable the custom "All" value *';
    return [431, limitMessage(limits, 'headers', problem)];
  }
  if (code === 'ERR_HTTP_REQUEST_TIMEOUT') return [408, 'the headers did not arrive in time'];
  return code.startsWith('HPE_') ? [400, `the request is not valid HTTP (${code})`] : undefined;
}

function formatAnswer(status: number, message: string): string {
  const body = JSON.stringify({ message, error: message, status: STATUS_CODES[status] });
  return [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]!}`,
    'Connection: close',
    'Content-Type: application/json; charset=utf-8',
    `Content-Length: ${Buffer.byteLength(body)}`,
    '',
    body,
  ].join('\r\n');
}
