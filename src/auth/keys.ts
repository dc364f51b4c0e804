// Ed25519 keys in the form that ClusterCockpit uses: raw bytes in base64. No mistake quotes a key.
import {
  createPrivateKey,
  createPublicKey,
  generateKeyPairSync,
  type KeyObject,
} from 'node:crypto';
import { RingtreeError } from '../base/errors.js';

const KEY_BYTES = 32;
/** What PKCS #8 puts in front of an Ed25519 seed. */
const PKCS8_HEAD = Buffer.from('302e020100300506032b657004220420', 'hex');
/** cc-metric-store's examples have this key, and its README a token that can do everything. */
const PUBLISHED_KEY = 'kzfYrYy+TzpanWZHJ5qSdMj5uKUWgq74BWhQG6copP0=';

/** The private key is the seed and then the public key, as in Go. */
export function generateKeys(): { publicKey: string; privateKey: string } {
  const { d, x } = generateKeyPairSync('ed25519').privateKey.export({ format: 'jwk' });
  const [seed, point] = [Buffer.from(d!, 'base64url'), Buffer.from(x!, 'base64url')];
  return {
    publicKey: point.toString('base64'),
    privateKey: Buffer.concat([seed, point]).toString('base64'),
  };
}

export function parsePublicKey(text: string): KeyObject {
  const bytes = decode(text);
  if (bytes?.length === 2 * KEY_BYTES) throw mistake('this is a private key; give the public one');
  if (bytes?.length !== KEY_BYTES) {
    throw mistake('expected the 32 bytes of an Ed25519 key in base64; "ringtree keygen" makes one');
  }
  const key = { kty: 'OKP', crv: 'Ed25519', x: bytes.toString('base64url') };
  return createPublicKey({ key, format: 'jwk' });
}

export function parsePrivateKey(text: string): KeyObject {
  const bytes = decode(text);
  if (bytes?.length === KEY_BYTES) throw mistake('this is a public key; give the private one');
  if (bytes?.length !== 2 * KEY_BYTES) {
    throw mistake('expected the 64 bytes of an Ed25519 key in base64; "ringtree keygen" makes one');
  }
  const key = Buffer.concat([PKCS8_HEAD, bytes.subarray(0, KEY_BYTES)]);
  return createPrivateKey({ key, format: 'der', type: 'pkcs8' });
}

export function isPublished(key: KeyObject): boolean {
  return key.equals(parsePublicKey(PUBLISHED_KEY));
}

/** Node's own decoder passes over what is not base64. */
function decode(text: string): Buffer | undefined {
  const compact = text.replace(/\s/g, '');
  return /^[\w+/-]+={0,2}$/.test(compact) ? Buffer.from(compact, 'base64') : undefined;
}

function mistake(message: string): RingtreeError {
  return new RingtreeError('ERR_INVALID_ARGUMENT', message);
}
