import { generateKeys, parsePrivateKey } from '../../src/auth/keys.js';
import { signToken } from '../../src/auth/tokens.js';

/** A new pair of keys: the configuration's part, and tokens. */
export function createKeys() {
  const { publicKey, privateKey } = generateKeys();
  const key = parsePrivateKey(privateKey);
  return {
    key,
    config: { 'jwt-public-key': publicKey },
    token: (scopes?, lifetimeSec?, nowMs = Date.now()) =>
      signToken(key, { scopes, lifetimeSec }, nowMs),
  };
}

export const bearer = (token) => ({ Authorization: `Bearer ${token}` });
