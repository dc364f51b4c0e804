import http from 'node:http';
import https from 'node:https';

export interface Endpoint {
  /** A user and a password in it are sent as basic authentication. */
  readonly url: URL;
  readonly headers: Readonly<Record<string, string>>;
  readonly timeoutSec: number;
}

/** Why a request failed. The reason has no part of the URL but its host, as the rest can be secret. */
export interface Failure {
  readonly reason: string;
  /** Absent if no answer came. */
  readonly status?: number;
}

/** Posts JSON, and resolves with nothing once the receiver has taken it. Never rejects. */
export function post(
  { url, headers, timeoutSec }: Endpoint,
  json: string,
  signal: AbortSignal,
): Promise<Failure | undefined> {
  return new Promise((resolve) => {
    const request = (url.protocol === 'https:' ? https : http).request(url, {
      method: 'POST',
      headers: { 'Content-Type': 'application/json', 'User-Agent': 'ringtree', ...headers },
      signal,
    });
    // It covers the answer's body too, so a receiver cannot hold a connection for ever.
    const timer = setTimeout(() => {
      request.destroy(new Error(`no answer within ${timeoutSec} s`));
    }, timeoutSec * 1000);
    let outcome: Failure | undefined = { reason: 'the connection was closed' };
    let isAnswered = false;
    request.on('response', (response) => {
      isAnswered = true;
      outcome = judge(response.statusCode!);
      response.resume();
    });
    request.on('error', ({ message, code }: NodeJS.ErrnoException) => {
      if (!isAnswered) outcome = { reason: message || String(code) };
    });
    request.on('close', () => {
      clearTimeout(timer);
      resolve(outcome);
    });
    request.end(json);
  });
}

/** A redirect is not followed: it would turn the POST into a GET, or take the headers elsewhere. */
function judge(status: number): Failure | undefined {
  if (status >= 200 && status < 300) return undefined;
  return { reason: `the answer had the status ${status}`, status };
}
