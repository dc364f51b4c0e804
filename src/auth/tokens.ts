import type { KeyObject } from 'node:crypto';
import { errors, jwtVerify, SignJWT, type JWTPayload } from 'jose';
import type { Clock } from '../base/time.js';

export const SCOPES = ['read', 'write', 'admin'] as const;

export type Scope = (typeof SCOPES)[number];

const ALGORITHM = 'EdDSA';
/** Enough for a token on each node of a large site. Only good tokens get in. */
const MAX_CACHED = 10_000;

/** A token that is not good. The message holds no part of it. */
export class TokenError extends Error {}

export interface TokenSettings {
  /** Without them, the token can do everything. */
  readonly scopes: readonly Scope[] | undefined;
  readonly lifetimeSec: number | undefined;
}

export function signToken(key: KeyObject, settings: TokenSettings, nowMs: number): Promise<string> {
  const { scopes, lifetimeSec } = settings;
  const iat = Math.floor(nowMs / 1000);
  const exp = lifetimeSec === undefined ? undefined : iat + lifetimeSec;
  return new SignJWT({ scope: scopes?.join(' '), iat, exp })
    .setProtectedHeader({ alg: ALGORITHM, typ: 'JWT' })
    .sign(key);
}

interface Grant {
  readonly scopes: readonly Scope[];
  readonly fromSec: number;
  readonly untilSec: number;
}

/** Checks a token's signature once, as that takes as long as storing a few hundred samples. */
export class Verifier {
  /** The oldest first. */
  private readonly grants = new Map<string, Grant>();

  constructor(
    private readonly key: KeyObject,
    private readonly clock: Clock,
    private readonly mostCached = MAX_CACHED,
  ) {}

  get cachedCount(): number {
    return this.grants.size;
  }

  /** What the token may do, if it has been checked before and is still good. */
  knownScopesOf(token: string): readonly Scope[] | undefined {
    const nowSec = Math.floor(this.clock() / 1000);
    const known = this.grants.get(token);
    return known && nowSec >= known.fromSec && nowSec < known.untilSec ? known.scopes : undefined;
  }

  /** Resolves with what the token may do, or rejects with a `TokenError`. */
  async verify(token: string): Promise<readonly Scope[]> {
    const known = this.knownScopesOf(token);
    if (known) return known;

    this.grants.delete(token);
    const claims = await this.readClaims(token, Math.floor(this.clock() / 1000));
    const { nbf: fromSec = -Infinity, exp: untilSec = Infinity } = claims;
    const scopes = scopesOf(claims.scope);
    if (this.grants.size >= this.mostCached) this.grants.delete(this.grants.keys().next().value!);
    this.grants.set(token, { scopes, fromSec, untilSec });
    return scopes;
  }

  private async readClaims(token: string, nowSec: number): Promise<JWTPayload> {
    try {
      const options = { algorithms: [ALGORITHM], currentDate: new Date(nowSec * 1000) };
      return (await jwtVerify(token, this.key, options)).payload;
    } catch (error) {
      throw new TokenError(explain(error));
    }
  }
}

/** A claim that is there and cannot be read allows nothing. */
function scopesOf(claim: unknown): readonly Scope[] {
  if (claim === undefined) return SCOPES;
  const words: unknown[] = typeof claim === 'string' ? claim.split(' ') : [claim].flat();
  return SCOPES.filter((scope) => words.includes(scope));
}

function explain(error: unknown): string {
  if (error instanceof errors.JWTExpired) return 'the token has expired';
  if (error instanceof errors.JWTClaimValidationFailed)
    return 'the token is not valid at this time';
  if (error instanceof errors.JOSEAlgNotAllowed) return `the token is not signed with ${ALGORITHM}`;
  if (error instanceof errors.JWSSignatureVerificationFailed) {
    return 'the token is not signed with the key that belongs to "jwt-public-key"';
  }
  return 'the token is not a JWT';
}
