// The key for tokens, and the files for HTTPS.
import type { KeyObject } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { parsePublicKey } from '../auth/keys.js';
import { readTextFile } from '../system/files.js';
import type { ConfigFile } from './schema.js';
import { at, mistake } from './sections.js';

/** In PEM. */
export interface Certificate {
  readonly cert: string;
  readonly key: string;
}

/** An empty text is the same as none, as in cc-metric-store. */
export function readPublicKey(file: ConfigFile): KeyObject | undefined {
  const { 'jwt-public-key': text, 'jwt-public-key-file': path } = file;
  if (text && path) throw mistake('give "jwt-public-key" or "jwt-public-key-file", not both');
  if (path) return at(['jwt-public-key-file'], () => parsePublicKey(readTextFile(path)));
  return text ? at(['jwt-public-key'], () => parsePublicKey(text)) : undefined;
}

export function readCertificate({ 'http-api': api }: ConfigFile): Certificate | undefined {
  if (!api?.['https-cert-file'] && !api?.['https-key-file']) return undefined;
  const read = (key: 'https-cert-file' | 'https-key-file'): string =>
    at(['http-api', key], () => {
      if (api[key]) return readTextFile(api[key]);
      throw mistake('it is missing; HTTPS needs both the certificate and its key');
    });
  const certificate = { cert: read('https-cert-file'), key: read('https-key-file') };
  try {
    createSecureContext(certificate);
  } catch (error) {
    const expected = 'expected a certificate and its own key, in PEM and without a passphrase';
    throw mistake(`http-api: ${expected}: ${(error as Error).message}`);
  }
  return certificate;
}
