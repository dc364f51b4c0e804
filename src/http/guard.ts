// Who may use a route. A guard never looks at the body, and throws to refuse.
import type { IncomingMessage } from 'node:http';
import { TokenError, type Scope, type Verifier } from '../auth/tokens.js';
import { quote } from '../base/errors.js';
import { isLoopback } from '../system/loopback.js';
import { HttpError } from './errors.js';

/** `urlToken` is the token from the query string, on a route that takes one there. */
export type Guard = (
  request: IncomingMessage,
  scope: Scope,
  urlToken?: string,
) => Promise<void> | undefined;

/** Names that nobody else's DNS can answer for. Docker Desktop's containers use the last one. */
const LOCAL_NAME = /^(localhost|.+\.localhost|host\.docker\.internal)\.?$/;

const USUAL_AUTHORIZATION = /^Bearer \S+$/;

export const openGuard: Guard = () => undefined;

export function tokenGuard(verifier: Verifier): Guard {
  return ({ headers: { authorization } }, scope, urlToken) => {
    const token = authorization ? tokenOf(authorization) : urlToken;
    if (!token) {
      const remedy = 'send "Authorization: Bearer <token>"; "ringtree token" makes one';
      throw new HttpError(401, `a token is needed; ${remedy}`);
    }
    if (verifier.knownScopesOf(token)?.includes(scope)) return undefined;
    return verify(verifier, token, scope);
  };
}

async function verify(verifier: Verifier, token: string, scope: Scope): Promise<void> {
  const scopes = await verifier.verify(token).catch((error: unknown) => {
    throw error instanceof TokenError ? new HttpError(401, error.message) : error;
  });
  if (!scopes.includes(scope)) {
    throw new HttpError(403, `this needs a token with the scope "${scope}"`);
  }
}

/** InfluxDB's clients use the scheme `Token`. With version 1, the token is a user's password. */
function tokenOf(authorization: string): string | undefined {
  // The fast path, for the usual spelling.
  if (USUAL_AUTHORIZATION.test(authorization)) return authorization.slice('Bearer '.length);
  const [scheme = '', credentials = '', ...more] = authorization.trim().split(/\s+/);
  if (more.length > 0) return undefined;
  if (/^bearer$/i.test(scheme)) return credentials;
  if (/^token$/i.test(scheme)) return credentials.split(':').at(-1);
  if (!/^basic$/i.test(scheme)) return undefined;
  return Buffer.from(credentials, 'base64').toString().split(':').at(-1);
}

/**
 * Without a key, being on loopback is all that protects the data, and any web page can make the
 * user's browser send requests there. Such a request has the page's `Origin`, or, if the page has
 * pointed its own name at this machine, that name as its `Host`. An image or a link has neither,
 * and is known by `Sec-Fetch-Site`.
 */
export function localGuard(listenHost: string | undefined): Guard {
  const refuse = (problem: string): HttpError =>
    new HttpError(403, `${problem}; set "jwt-public-key", or behind a proxy give --no-auth`);

  return ({ headers: { host, origin, 'sec-fetch-site': site } }) => {
    const name = host?.toLowerCase().replace(/:\d*$/, '');
    const isLocal =
      name === undefined ||
      name === listenHost?.toLowerCase() ||
      LOCAL_NAME.test(name) ||
      isLoopback(name.replace(/^\[(.*)\]$/, '$1'));
    if (!isLocal) throw refuse(`without a key, the host ${quote(host)} is not served`);
    if (origin !== undefined && origin.replace(/^https?:\/\//, '') !== host) {
      throw refuse(`without a key, pages from ${quote(origin)} are not served`);
    }
    if (site === 'cross-site') throw refuse('without a key, pages of other sites are not served');
    return undefined;
  };
}
